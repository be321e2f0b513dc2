"""The tables of results and the notes under them, for the terminal, the report and Prefect."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from windcloud.errors import WARNING
from windcloud.report import columns
from windcloud.store.publication import Assets
from windcloud.wind.quality import FLAG_NAMES

Figures = dict[str, float | None]
Columns = tuple[tuple[str, str, float, str], ...]

MOST_NAMED = 4  # keys of one kind in a note


def _cells(figures: Figures, shown: Columns, suffix: str = "") -> dict[str, str]:
    """Of the columns whose figures there are."""
    return {
        heading: number(value if (value := figures[name + suffix]) is None else scale * value, form)
        for heading, name, scale, form in shown
        if name + suffix in figures
    }


def _rows(assets: Assets, kind: str, shown: Columns) -> list[dict[str, str]]:
    """One row of text for each product of a kind."""
    return [
        {"Product": key} | _cells(summary.figures, shown)
        for key, (product, summary) in assets.items()
        if product.kind == kind
    ]


def _rows_within(assets: Assets, key: str, heading: str, shown: Columns) -> list[dict[str, str]]:
    """One row for each place of a product whose figures are named as in hours/<place>."""
    figures, first = assets[key][1].figures if key in assets else {}, shown[0][1] + "/"
    places = [name.removeprefix(first) for name in figures if name.startswith(first)]
    return [{heading: place} | _cells(figures, shown, f"/{place}") for place in places]


def _rows_of_each(assets: Assets, kind: str, heading: str, shown: Columns) -> list[dict[str, str]]:
    return [
        {"Product": key} | row
        for key, (product, _) in assets.items()
        if product.kind == kind
        for row in _rows_within(assets, key, heading, shown)
    ]


def long_term_rows(assets: Assets) -> dict[str, list[dict[str, str]]]:
    return {
        "resource": _rows(assets, "resource", columns.RESOURCE),
        "bootstrap": _rows_within(assets, "bootstrap", "Bootstrap at", columns.BOOTSTRAP),
        "decorrelation": _rows(assets, "decorrelation", columns.DECORRELATION),
        "demand": _rows_within(assets, "demand", "Demand met by", columns.DEMAND),
        "maps": _rows(assets, "maps", columns.MAP),
    }


def neighbour_rows(assets: Assets) -> dict[str, list[dict[str, str]]]:
    kinds = {
        "cluster": columns.CLUSTER,
        "shadow": columns.SHADOW,
        "wrf": columns.CLUSTER + columns.SHADOW,
        "emulator": columns.EMULATOR,
    }
    return {kind: _rows_of_each(assets, kind, "Model", shown) for kind, shown in kinds.items()}


def downscaling_rows(assets: Assets) -> dict[str, list[dict[str, str]]]:
    return {
        "maps": _rows_of_each(assets, "downscaling", "Height m", columns.DOWNSCALING),
        "errors": _rows_within(assets, "comparison", "Against masts", columns.MAST_ERRORS),
    }


def result_rows(assets: Assets) -> list[dict[str, str]]:
    return [
        row | {"Coverage %": percent_down(assets[row["Product"]][1].coverage)}
        for row in _rows(assets, "energy", columns.ENERGY)
    ]


def spacing_rows(assets: Assets) -> list[dict[str, str]]:
    return _rows(assets, "spacing", columns.SPACING)


def yield_rows(assets: Assets) -> list[dict[str, str]]:
    return _rows(assets, "yield", columns.YIELD)


def exceedance_rows(assets: Assets) -> list[dict[str, str]]:
    return _rows(assets, "uncertainty", columns.EXCEEDANCE)


def weather_rows(assets: Assets) -> list[dict[str, str]]:
    return [
        {
            "Product": key,
            "From (UTC)": summary.start[:16].replace("T", " "),
            "To (UTC)": summary.end[:16].replace("T", " "),
            "Points": f"{summary.figures['points']:,}",
            "Coverage %": percent_down(summary.coverage),
        }
        for key, (product, summary) in assets.items()
        if product.kind == "weather"
    ]


def site_rows(assets: Assets, *, always: Collection[str] = ()) -> list[dict[str, str]]:
    """Counts of speeds, at all heights together. Other flags have a column if any site has one."""
    sites = {key: summary for key, (product, summary) in assets.items() if product.kind == "sites"}
    flags = [
        flag
        for flag in FLAG_NAMES
        if flag in always or any(flag in each.figures for each in sites.values())
    ]
    return [
        {
            "Product": key,
            "From": summary.start[:10] or "–",
            "To": summary.end[:10] or "–",
            "Speeds": f"{summary.figures['speeds']:,}",
            **{flag.capitalize(): f"{summary.figures.get(flag, 0):,}" for flag in flags},
            "Usable": f"{summary.figures['usable']:,}",
            "Flagged directions": f"{summary.figures['flagged_directions']:,}",
            "Coverage %": percent_down(summary.coverage),
        }
        for key, summary in sites.items()
    ]


def validation_rows(assets: Assets) -> list[dict[str, str]]:
    """One row for each group of sites and weather product."""
    figures = assets["validation"][1].figures if "validation" in assets else {}
    rows = [key.split("/", 2)[1:] for key in figures if key.startswith("count/") and figures[key]]
    return [
        {"Group": group, "Weather": weather}
        | {
            heading: number(figures[f"{name}/{weather}/{group}"], form)
            for heading, name, form in columns.VALIDATION
        }
        | {"Lead is real": columns.VERDICTS[figures[f"is_lead_real/{weather}/{group}"]]}
        for weather, group in rows
    ]


def mcp_rows(assets: Assets) -> list[dict[str, str]]:
    return [
        {"Product": key}
        | {heading: number(summary.figures[name], form) for heading, name, form in columns.MCP}
        for key, (product, summary) in assets.items()
        if product.kind == "mcp"
    ]


def tables(assets: Assets) -> list[list[dict[str, str]]]:
    """Those that a study has, from its inputs to its results."""
    inputs = weather_rows, site_rows, validation_rows, mcp_rows
    outputs = spacing_rows, result_rows, yield_rows, exceedance_rows
    made = [make(assets) for make in (*inputs, *outputs)]
    groups = neighbour_rows, long_term_rows, downscaling_rows
    return list(filter(None, made + [rows for make in groups for rows in make(assets).values()]))


def number(value: float | None, form: str) -> str:
    return "–" if value is None or math.isnan(value) else format(value, form)


def percent_down(share: float) -> str:
    """Rounded down, so that only a record with no gap reads 100."""
    return f"{int(share * 1000 + 1e-9) / 10:.1f}"


def grouped_notes(notes: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    """Each distinct note once, after the keys that it is about."""
    keys_by_note, kinds = defaultdict(list), Counter[str]()
    for key, texts in notes:
        kinds[_kind(key)] += 1
        for text in texts:
            keys_by_note[text].append(key)
    return [f"{_listed(keys, kinds)}: {text}" for text, keys in keys_by_note.items()]


def _kind(key: str) -> str:
    return key.partition("/")[0]


def _listed(keys: list[str], kinds: Counter[str]) -> str:
    """Many keys that are all of their kind are one pattern."""
    own = Counter(map(_kind, keys))
    whole = {kind for kind, count in own.items() if count == kinds[kind] > MOST_NAMED}
    return ", ".join(
        dict.fromkeys(f"{_kind(key)}/*" if _kind(key) in whole else key for key in keys)
    )


def notes_of(assets: Assets) -> list[str]:
    """Warnings first."""
    notes = grouped_notes((key, summary.notes) for key, (_, summary) in assets.items())
    return sorted(notes, key=lambda note: WARNING not in note)
