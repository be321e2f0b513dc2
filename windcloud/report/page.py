"""report.html: one file that opens anywhere, with no script and no network."""

import base64
import csv
import io
import re
from collections import defaultdict
from collections.abc import Sequence
from importlib.metadata import version

import jinja2

from windcloud.export.spreadsheet import inert
from windcloud.notes import Note
from windcloud.report.findings import findings
from windcloud.report.reading import Published
from windcloud.report.results import notes_of, rows_of
from windcloud.report.sections.assessment import section as assessment
from windcloud.report.sections.backtest import section as backtest
from windcloud.report.sections.downscaling import section as downscaling
from windcloud.report.sections.energy import section as energy
from windcloud.report.sections.ingest import section as ingest
from windcloud.report.sections.longterm import section as longterm
from windcloud.report.sections.neighbours import section as neighbours
from windcloud.report.sections.validation import section as validation
from windcloud.step import Key
from windcloud.step.tables import Row
from windcloud.store.objects import Store
from windcloud.store.publication import Assets

# Each has `content`, which makes what its template shows, and `TABLES`, the kinds whose tables the
# template places. The table of any other kind is shown under that kind's name.
SECTIONS = {
    "ingest": ingest,
    "validation": validation,
    "energy": energy,
    "neighbours": neighbours,
    "assessment": assessment,
    "backtest": backtest,
    "longterm": longterm,
    "downscaling": downscaling,
}


def render(store: Store, study: str, assets: Assets, keys: Sequence[Key]) -> str:
    """Return the page. The keys are those of all the plan's steps, whether published or not."""
    published = Published(store, assets, keys)
    tables = {kind.name: rows_of(kind, assets) for kind in dict.fromkeys(at.kind for at in keys)}
    placed = {kind for section in SECTIONS.values() for kind in section.TABLES}
    notes = notes_of(assets)
    if left_out := {str(key) for key in keys if key.kind.is_published} - assets.keys():
        notes.append(Note("not-computed", "not computed", subject=", ".join(sorted(left_out))))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("windcloud.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["as_csv"] = as_csv
    page = environment.get_template("page.html").render(
        study=study,
        version=version("windcloud"),
        findings=findings(published),
        notes=notes,
        tables=defaultdict(list, tables),
        other_tables={kind: rows for kind, rows in tables.items() if rows and kind not in placed},
        **{name: section.content(published) for name, section in SECTIONS.items()},
        products=[
            {"Product": key, "Fingerprint": product.fingerprint}
            for key, (product, _) in assets.items()
        ],
        credits=sorted({credit for _, summary in assets.values() for credit in summary.credits}),
    )
    return _linked(page)


def as_csv(rows: list[Row]) -> str:
    """Return a table as a data URL, with plain numbers and an empty cell for a missing one."""

    def plain(cell: str) -> str:
        if re.fullmatch(r"[+-]?\d{1,3}(,\d{3})*(\.\d+)?", cell):
            return cell.replace(",", "").lstrip("+")
        return "" if cell == "–" else inert(cell)

    table, text = [rows[0] if rows else (), *(row.values() for row in rows)], io.StringIO()
    csv.writer(text).writerows([plain(str(cell)) for cell in row] for row in table)
    return f"data:text/csv;base64,{base64.b64encode(text.getvalue().encode('utf-8-sig')).decode()}"


def _linked(page: str) -> str:
    """Add links to the page's sections, and a number to the name of each table's file."""
    titles = enumerate(re.findall("<h2>(.*?)</h2>", page), 1)
    links = "".join(
        f'<a href="#section-{at}">{title}</a>' for at, title in titles if title != "Findings"
    )
    for old, new in (("<h2>", '<h2 id="section-{}">'), ('-table.csv" href', '-table-{}.csv" href')):
        first, *rest = page.split(old)
        page = first + "".join(new.format(at) + part for at, part in enumerate(rest, 1))
    return page.replace("<nav></nav>", f"<nav>{links}</nav>")
