"""An energy product's turbines as GeoJSON, or as a wind farm in windIO's plant schema."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from windcloud.farm.turbine import AIR_DENSITY, Turbine
from windcloud.step.turbine_types import stored_turbine, stored_types
from windcloud.wind.vectors import wrapped

# The variables by turbine, with their names in a file. A product of release 0.1.0 lacks most.
RESULTS = {
    "turbine_id": "turbine_id",
    **{name: name for name in ("source_x", "source_y", "source_crs", "turbine_wake_loss")},
    **{name: f"{name}_mwh" for name in ("turbine_aep", "turbine_gross_aep")},
}


class _Quoted(str):
    """An id is always quoted, since readers of YAML 1.2 take 008 and 1e3 for numbers."""


class _Dumper(yaml.SafeDumper):
    pass


_Dumper.add_representer(
    _Quoted, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", str(text), "'")
)


def _results(energy: xr.Dataset) -> pd.DataFrame:
    """Return a row for each turbine, with None where a value is missing."""
    found = {
        label: energy[name].values.tolist() for name, label in RESULTS.items() if name in energy
    }
    rows = pd.DataFrame(found, range(energy.sizes["turbine"]))
    rows = rows.round({"turbine_aep_mwh": 3, "turbine_gross_aep_mwh": 3, "turbine_wake_loss": 6})
    return rows.astype(object).where(rows.notna(), None)


def types_of(energy: xr.Dataset) -> tuple[list[Turbine], np.ndarray]:
    """Return an energy product's types of turbine, and which of them each turbine is."""
    if "type_index" in energy:
        names = energy["type_name"].values.tolist()
        return stored_types(names, lambda name: energy[name].values), energy["type_index"].values
    turbine = stored_turbine(json.loads(energy.attrs["settings"]), lambda name: energy[name].values)
    return [turbine], np.zeros(energy.sizes["turbine"], int)


def geojson(energy: xr.Dataset, name: str) -> str:
    types, type_index = types_of(energy)
    plates = [
        {
            "turbine_type": each.name,
            "rated_power_mw": each.rated_power,
            "hub_height_m": each.hub_height,
            "rotor_diameter_m": each.rotor_diameter,
        }
        for each in types
    ]
    power = energy["turbine_power"].to_series().unstack("season").round(4).dropna(axis="columns")
    power.columns = [f"turbine_power_{season.lower()}_mw" for season in power.columns]
    places = np.column_stack([wrapped(energy["longitude"].values), energy["latitude"]]).round(8)
    rows = _results(energy).join(power).to_dict("records")
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place.tolist()},
            "properties": {"turbine": at} | plates[type_index[at]] | row,
        }
        for at, (place, row) in enumerate(zip(places, rows, strict=True))
    ]
    return json.dumps({"type": "FeatureCollection", "name": name, "features": features}) + "\n"


def windio(energy: xr.Dataset, name: str) -> str:
    types, type_index = types_of(energy)
    layout, turbines = _windio_layout(energy), [_windio_turbine(energy, each) for each in types]
    farm: dict[str, Any] = {"name": name, "layouts": [layout]}
    if len(turbines) == 1:
        farm["turbines"] = turbines[0]
    else:
        layout["turbine_types"] = type_index.tolist()
        farm["turbine_types"] = dict(enumerate(turbines))
    # The schema has no place for results, so they follow as a table in comments.
    table = _results(energy).to_csv(index=False).splitlines()
    comments = "".join(f"# {line}\n" for line in table)
    return yaml.dump(farm, Dumper=_Dumper, sort_keys=False, default_flow_style=None) + comments


def _windio_turbine(energy: xr.Dataset, turbine: Turbine) -> dict[str, Any]:
    performance: dict[str, Any] = {
        "power_curve": {
            "power_values": (1e6 * turbine.power).tolist(),
            "power_wind_speeds": turbine.speed.tolist(),
        },
        "Ct_curve": {
            "Ct_values": turbine.thrust.tolist(),
            "Ct_wind_speeds": turbine.speed.tolist(),
        },
    }
    if "air_density" in energy:  # by the hour, so the curves are for standard air
        performance["air_density"] = AIR_DENSITY
    elif density := json.loads(energy.attrs["settings"]).get("air_density"):
        performance["air_density"] = density  # the curves are corrected to it already
    size = {"hub_height": turbine.hub_height, "rotor_diameter": turbine.rotor_diameter}
    return {"name": turbine.name, **size, "performance": performance}


def _windio_layout(energy: xr.Dataset) -> dict[str, Any]:
    """Return the layout on the user's own map if that is in true metres, or else on the area's."""
    prefix, crs = "", energy.attrs["crs"]
    if "source_x" in energy and _are_true_metres(energy):
        prefix, crs = "source_", str(energy["source_crs"].values[0])
    coordinates = {axis: energy[prefix + axis].values.tolist() for axis in "xy"}
    layout: dict[str, Any] = {"coordinates": coordinates | {"crs": crs}}
    if "turbine_id" in energy:
        layout["turbine_identifiers"] = list(map(_Quoted, energy["turbine_id"].values))
    return layout


def _are_true_metres(energy: xr.Dataset) -> bool:
    """Wakes need true distances, which a map such as Web Mercator stretches."""
    own, true = (
        np.hypot(energy[f"{prefix}x"].std(), energy[f"{prefix}y"].std())
        for prefix in ("source_", "")
    )
    return energy["source_x"].attrs["units"] == "m" and bool(np.isclose(own, true, rtol=0.002))
