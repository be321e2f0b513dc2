"""A study's main results in plain sentences, which the sections make from its summaries."""

from windcloud.report.reading import Published
from windcloud.report.sections.assessment import findings as assessment
from windcloud.report.sections.backtest import findings as backtest
from windcloud.report.sections.downscaling import findings as downscaling
from windcloud.report.sections.energy import findings as energy
from windcloud.report.sections.longterm import findings as longterm
from windcloud.report.sections.neighbours import findings as neighbours
from windcloud.report.sections.validation import findings as validation

MOST_LISTED = 8  # on one topic, after which a sentence sends the reader to the tables
TOPICS = {
    "Result": [assessment.energy],
    "Against metered production": [backtest.ratios],
    "Spacing": [energy.spacing],
    "Wakes between farms": [neighbours.wakes],
    "Which wind to trust": [validation.best_weather],
    "Wind resource": [longterm.mean_speeds, validation.corrected_means],
    "Downscaling": [downscaling.maps],
}


def findings(published: Published) -> dict[str, list[str]]:
    """Return the sentences of each topic that has any."""
    found = {}
    for topic, writers in TOPICS.items():
        said = [sentence for write in writers for sentence in write(published)]
        if len(said) > 2 * MOST_LISTED:
            said[MOST_LISTED:] = [f"{len(said) - MOST_LISTED} more are in the tables."]
        if said:
            found[topic] = said
    return found
