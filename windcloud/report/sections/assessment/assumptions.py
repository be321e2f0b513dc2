"""All that the layouts' results assume, with what several of them share said once."""

import calendar
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from windcloud.report.reading import turbine_types
from windcloud.report.results import Exhibit, span_of
from windcloud.report.sections.assessment.layouts import LayoutResults
from windcloud.store.publication import Assets

Keys = dict[str, str]  # of the published products, by fingerprint


def assumptions(
    layouts: Sequence[LayoutResults], assets: Assets, most: int | None = None
) -> Iterator[Exhibit]:
    """Yield the table of assumptions, with at most `most` rows on one topic."""
    keys = {product.fingerprint: key for key, (product, _) in assets.items()}
    found = defaultdict[str, dict[str, list[str]]](dict)
    for layout in layouts:
        for topic, text in (_of_energy(layout, keys) | _of_chain(layout)).items():
            found[topic].setdefault(text, []).append(layout.label)
    rows = []
    for topic, texts in found.items():
        said = _qualified(texts, len(layouts))
        if most and len(said) > most:
            said[most - 1 :] = [f"{len(said) - most + 1} more are in the report"]
        said += _ranges(topic, layouts)
        rows += [{"Topic": topic, "Assumed": text} for text in said]
    if rows:
        yield Exhibit("Assumptions", rows, words=("Assumed",))


def _qualified(texts: dict[str, list[str]], count: int) -> list[str]:
    """Name the layouts that each text holds for, but not those of one that holds for most."""
    is_whole = sum(map(len, texts.values())) == count
    if is_whole and len(texts) == 1:
        return list(texts)
    usual = next((text for text, at in texts.items() if is_whole and 2 * len(at) > count), None)
    said = [f"{', '.join(labels)}: {text}" for text, labels in texts.items() if text != usual]
    return said + [f"all others: {usual}"] * bool(usual)


def _ranges(topic: str, layouts: Sequence[LayoutResults]) -> Iterator[str]:
    """Yield what is found for each layout, as a range over all of them."""
    if topic == "Air density":
        if means := list(filter(None, (at.figures.get("mean_air_density") for at in layouts))):
            yield f"its mean is {span_of(means, '.3f')} kg/m³"
    elif topic == "Wake model":
        changes = defaultdict(list)
        for layout in layouts:
            for (model,), row in layout.rows("uncertainty").items():
                if (change := row.get("energy_change")) is not None:
                    changes[model].append(100 * change)
        if listed := [f"{model} {span_of(each, '+z.1f')} %" for model, each in changes.items()]:
            yield f"the other models' energy against it: {', '.join(listed)}"


def _of_energy(layout: LayoutResults, keys: Keys) -> dict[str, str]:
    settings = layout.settings("energy")
    weather = next(keys.get(at, "") for at, role in layout.sources.items() if role == "weather")
    density, exponent = settings.get("air_density"), settings.get("shear_exponent")
    air = "the turbine's curves are used as stated"
    if density:
        air = "each hour's, from the weather" if density == "weather" else f"{density:g} kg/m³"
    wake = f"{settings['wake']}, at a turbulence intensity of {settings['turbulence_intensity']:g}"
    if "wake_expansion" in settings:
        wake = f"{settings['wake']}, with an expansion rate of {settings['wake_expansion']:g}"
    if centre := layout.settings("uncertainty").get("wake_centre"):
        wake += f"; P50 is centred on {'it' if centre == 'own' else 'the blend of all models'}"
    types = turbine_types(settings)
    return {
        "Turbine": "; ".join(map(_turbine, types)),
        "Hub height": "; ".join(f"{each['hub_height']:g} m" for each in types),
        "Weather": "{}, from {} to {}".format(weather, *settings["period"]),
        "Correction": _correction(
            keys.get(settings.get("mcp", "")), layout.settings("uncertainty")
        ),
        "Shear": (
            "each hour's own, from the weather's heights, or 0.14 if it has only one"
            if exponent is None
            else f"an exponent of {exponent:g}"
        ),
        "Air density": air,
        "Wake model": wake,
    }


def _turbine(keys: dict[str, Any]) -> str:
    text = "{turbine}, {rated_power:.4g} MW, rotor of {rotor_diameter:g} m".format(**keys)
    return f"{keys['count']:,} of {text}" if "count" in keys else text


def _restart(speeds: float | list[float | None] | None) -> str:
    if isinstance(speeds, list):
        return "by type: " + "; ".join(map(_restart, speeds))
    return f"after a storm, at {speeds:g} m/s" if speeds else "at the cut-out speed"


def _correction(mcp: str | None, errors: dict[str, Any]) -> str:
    said = [f"speeds are corrected by {mcp}"] if mcp else []
    if errors.get("speed_rmse") and any(errors["speed_bias"]):
        bias = _by_month(errors["speed_bias"], "+g", "m/s")
        said.append(f"P50 takes out a stated bias at {errors['height']:g} m of {bias}")
    elif "group" in errors and not errors["speed_rmse"]:
        said.append("P50 takes out any bias that the validation's sites show")
    return "; ".join(said) or "none: the weather's speeds are taken as they are"


def _of_chain(layout: LayoutResults) -> dict[str, str]:
    if layout.stage == "energy":
        return {}
    settings = layout.settings("yield") | layout.settings(layout.stage)
    neighbours = "not counted" if "neighbours" in layout.missing else "none is within reach"
    if "among" in settings:
        neighbours = "the study's other areas within reach, under the same wake model"
    restart, limit = settings.get("restart_speed"), settings.get("export_limit")
    said = {
        "Neighbours": neighbours,
        "Restart": _restart(restart),
        "Stated losses": _stated_losses(settings["losses"], layout.missing),
        "Export limit": f"{limit:,g} MW" if limit else "none",
    }
    if revenue := settings.get("revenue"):
        floor, currency = revenue["stop_below"], revenue["currency"]
        stop = "never stops" if floor is None else f"stops below {floor:g} {currency}/MWh"
        said["Prices"] = f"the study's table, in {currency}; the farm {stop}"
    if costs := settings.get("costs"):
        said["Costs"] = (
            "in millions of {currency}, {capex:g} a MW and {cable:g} a km of array cable, charged "
            "at {rate:g} % a year, and {opex:g} a MW and year, at any depth and distance"
        ).format(rate=100 * costs["fixed_charge_rate"], **costs)
    return said


def _stated_losses(shares: dict[str, Any], missing: Sequence[str]) -> str:
    said = []
    for item, lost in shares.items():
        if item not in missing and (lost or item != "other"):
            percent = [100 * each for each in (lost if isinstance(lost, list) else [lost])]
            said.append(f"{item.replace('_', ' ')} {_by_month(percent, 'g', '%')}")
    return "; ".join(said) or "none"


def _by_month(values: Sequence[float], form: str, unit: str) -> str:
    if len(set(values)) == 1:
        return f"{values[0]:{form}} {unit}"
    months = zip(calendar.month_abbr[1:], values, strict=True)
    return f"by month ({', '.join(f'{month} {value:{form}}' for month, value in months)} {unit})"
