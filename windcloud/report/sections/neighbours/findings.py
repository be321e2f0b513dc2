"""The findings on what areas lose to wakes together."""

from collections.abc import Iterator

from windcloud.report.reading import Published, by_label
from windcloud.report.results import span_of


def wakes(published: Published) -> Iterator[str]:
    for kind, words in (("cluster", "the scenario"), ("wrf", "WRF's runs of")):
        for key, summary in published.summaries(kind).items():
            if losses := by_label(summary, "total_wake_loss"):
                lost = f"the areas together lose {_range(losses)} to wakes"
                sentence = f"In {words} {key.label}, {lost}"
                if len(losses) > 1:
                    sentence += ", depending on the model"
                if external := by_label(summary, "total_external_loss"):
                    sentence += f"; {_range(external)} goes to one another"
                yield f"{sentence}."


def _range(shares: dict[str, float]) -> str:
    return f"{span_of([100 * share for share in shares.values()], 'z.1f')} %"
