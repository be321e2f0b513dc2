"""The findings on each layout's one result."""

from collections.abc import Iterator

from windcloud.report.reading import Published
from windcloud.report.sections.assessment.headline import caveats, offers_p90
from windcloud.report.sections.assessment.layouts import LayoutResults, layouts_of
from windcloud.step.phrases import plural

NOTED_SHIFT = 0.02  # a share of the energy


def energy(published: Published) -> Iterator[str]:
    layouts = {each.label: each for each in layouts_of(published.store, published.assets)}
    for key in published.summaries("energy"):
        figures = (layout := layouts[key.label]).figures
        farm = f"scenario {key.scenario}, {plural(figures['turbines'], 'turbine')}"
        wind = f"in a mean wind of {figures['mean_wind_speed']:.2f} m/s at the hub"
        said = [f"Area {key.area} ({farm}), {wind}, {_result(layout)}.", *caveats(layout)]
        if abs(shift := figures.get("p50_shift") or 0) > NOTED_SHIFT:
            said.append(f"P50 includes corrections which move the energy by {100 * shift:+.0f} %.")
        yield " ".join(said)


def _result(layout: LayoutResults) -> str:
    figures = layout.figures
    if layout.stage == "energy":
        clause = f"makes {_in_gwh(figures['aep'])} a year"
        if (loss := figures["wake_loss"]) is not None:
            clause += f" after losing {100 * loss:z.1f} % to its own wakes"
        return clause
    if layout.stage == "yield":
        return f"makes a net {_in_gwh(figures['net_aep'])} a year"
    if not offers_p90(layout):
        return f"makes {_in_gwh(figures['p50'])} a year (P50)"
    return (
        f"has an even chance of {_in_gwh(figures['p50'])} a year or more (P50), and over "
        f"{plural(figures['horizon'], 'year')} a nine in ten chance of {_in_gwh(figures['p90'])} "
        "(P90)"
    )


def _in_gwh(mwh: float) -> str:
    return f"{mwh / 1e3:,.{0 if mwh >= 1e5 else 1}f} GWh"
