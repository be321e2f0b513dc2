"""A publication in the terminal. The result comes last, so that nothing scrolls it away."""

from collections.abc import Iterator, Sequence
from itertools import chain

from windcloud.cli.terminal import say, show_exhibit, show_notes
from windcloud.products import kinds
from windcloud.report.results import STAGE_TITLES, Exhibit, notes_of, rows_of
from windcloud.report.sections.assessment import headline, terms
from windcloud.report.sections.assessment.assumptions import assumptions
from windcloud.report.sections.assessment.layouts import LayoutResults, layouts_of
from windcloud.report.sections.assessment.waterfall import waterfall
from windcloud.step.phrases import plural
from windcloud.store.objects import Store
from windcloud.store.publication import Publication

MOST_DETAILED, MOST_ABREAST, MOST_IN_FULL = 6, 3, 1  # layouts
MOST_ON_A_TOPIC = 6  # rows of assumptions
IN_THE_RESULT = "yield", "uncertainty", "portfolio"  # kinds whose own tables would repeat it
SAID_ELSEWHERE = "missing-losses", "wake-model-place"  # beside the result, and as an assumption


def show_publication(publication: Publication, store: Store) -> None:
    assets = publication.assets
    layouts = layouts_of(store, assets)
    for kind in kinds().values():
        if kind.table and kind.name not in IN_THE_RESULT:
            stage = Exhibit(STAGE_TITLES.get(kind.name, ""), rows_of(kind, assets))
            show_exhibit(stage, names=kind.table.names)
    for exhibit in chain(assumptions(layouts, assets, MOST_ON_A_TOPIC), _details(layouts)):
        show_exhibit(exhibit)
    show_notes(notes := notes_of(assets, without=SAID_ELSEWHERE))
    sums = chain(headline.money(layouts, assets), headline.portfolios(layouts, assets))
    for exhibit in chain(sums, headline.headlines(layouts)):
        show_exhibit(exhibit)
    if layouts and (warnings := sum(note.is_warning for note in notes)):
        say(f"The notes above begin with {plural(warnings, 'warning')}.\n")
    if len(layouts) > MOST_DETAILED and any(each.stage != "energy" for each in layouts):
        _point_to_details(publication.study, layouts[0])
    say(f"Published   {publication.study}, {publication.published}")
    say(f"Report      {store.url_of(publication.report_path)}")
    say(f"Collection  {store.url_of(publication.collection_path)}")


def _details(layouts: Sequence[LayoutResults]) -> Iterator[Exhibit]:
    if len(layouts) > MOST_DETAILED:
        return
    tables = -(-len(layouts) // MOST_ABREAST)
    size = -(-len(layouts) // (tables or 1)) or 1
    # The spaces let a name wrap.
    groups = [
        {each.label.replace("/", " / "): each for each in layouts[at : at + size]}
        for at in range(0, len(layouts), size)
    ]
    for group in groups:
        yield from waterfall(group, is_brief=len(layouts) > MOST_IN_FULL)
    yield from terms.reasons({name: at for group in groups for name, at in group.items()})
    for group in groups:
        yield from terms.spreads(group)


def _point_to_details(study: str, example: LayoutResults) -> None:
    say("Each layout's waterfall and uncertainty are in the report, and in exports:")
    tables = {"uncertainty": ("line", "term"), "yield": ("item",)}.get(example.stage, ())
    for by in tables:
        say(f"  windcloud export {study} {example.stage}/{example.label} {by}s.csv --by {by}")
    say(f"  windcloud export {study} summary layouts.csv\n")
