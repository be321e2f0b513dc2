"""The table of results and the notes under it, for the terminal, the report and Prefect."""

from collections import defaultdict
from collections.abc import Iterable

from windcloud.store.catalogue import Assets

# Heading, figure, scale and format.
COLUMNS = (
    ("Turbines", "turbines", 1, ",.0f"),
    ("Capacity MW", "capacity", 1, ",.0f"),
    ("Energy GWh/year", "aep", 1e-3, ",.1f"),
    ("Capacity factor %", "capacity_factor", 100, ".1f"),
    ("Wake loss %", "wake_loss", 100, ".1f"),
)


def result_rows(assets: Assets) -> list[dict[str, str]]:
    """One row of text for each energy product."""
    rows = []
    for key, (product, summary) in assets.items():
        if product.kind == "energy":
            row = {"Product": key}
            for heading, name, scale, form in COLUMNS:
                value = summary.figures[name]
                row[heading] = "–" if value is None else format(value * scale, form)
            rows.append(row | {"Coverage %": percent_down(summary.coverage)})
    return rows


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


def percent_down(share: float) -> str:
    """Rounded down, so that only a record with no gap reads 100."""
    return f"{int(share * 1000 + 1e-9) / 10:.1f}"


def grouped_notes(notes: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    """Each distinct note once, after the keys that it is about."""
    keys_by_note = defaultdict(list)
    for key, texts in notes:
        for text in texts:
            keys_by_note[text].append(key)
    return [f"{', '.join(keys)}: {text}" for text, keys in keys_by_note.items()]


def notes_of(assets: Assets) -> list[str]:
    return grouped_notes((key, summary.notes) for key, (_, summary) in assets.items())
