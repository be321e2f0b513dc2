"""The variables by wake model and area that clusters and WRF's runs both publish."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from windcloud.farm.energy import HOURS_PER_YEAR
from windcloud.farm.neighbours import performance
from windcloud.farm.neighbours.performance import TurbineMeans
from windcloud.notes import Note
from windcloud.products.energy.listed_turbines import joined_coords
from windcloud.products.neighbours.stored_layouts import StoredLayout
from windcloud.sources.weather.canonical import POSITION_ATTRS
from windcloud.step import Context, Result
from windcloud.step.variables import Variables, described, labels

MODEL = "wake_model"
FIGURES = {
    "turbine_count": ("1", "turbines"),
    "capacity": ("MW", "installed power"),
    "footprint": ("km2", "area that the turbines occupy"),
    "installed_density": ("MW km-2", "capacity over footprint"),
    "gross_aep": ("MWh", "energy without wakes, per 8,760 h"),
    "aep": ("MWh", "energy with all wakes, per 8,760 h"),
    "wake_loss": ("1", "share of gross energy lost to all wakes"),
    "capacity_factor": ("1", "mean power over capacity"),
    "power_density": ("W m-2", "mean power over footprint"),
    "deep_array_ratio": ("1", "capacity factor of the worst turbines over that of the best"),
    "worst_idle": ("1", "share of the time in which one of the worst turbines has no power"),
    "best_idle": ("1", "share of the time in which one of the best turbines has no power"),
}
FARM_COLUMNS = (
    ("GWh/year", "total_aep", 1e-3, ",.0f"),
    ("Capacity factor %", "total_capacity_factor", 100, ".1f"),
    ("Own wakes %", "total_internal_loss", 100, "z.1f"),
    ("Others' %", "total_external_loss", 100, "z.2f"),
    ("All wakes %", "total_wake_loss", 100, "z.1f"),
)
FARM_EXPORTS = {"area": (MODEL, "area"), MODEL: (MODEL,), "turbine": (MODEL, "turbine")}


def farm_variables(
    context: Context, layouts: Sequence[StoredLayout], means: TurbineMeans, models: list[str]
) -> tuple[Variables, Variables]:
    """Return the figures of each area and of all together, and their coordinates."""
    members = [each.member(context) for each in layouts]
    sizes = [each.farm.size for each in members]
    area = np.repeat(np.arange(len(members)), sizes)
    rated = np.concatenate([each.farm.rated_powers for each in members])
    footprints = np.array([each.footprint(context).area / 1e6 for each in layouts])
    by_area, variables = [], {}
    for at, km2 in enumerate(footprints):
        own = TurbineMeans(*(values[..., area == at] for values in means))
        by_area.append(performance.figures(own, rated[area == at], km2))
    for name, total in performance.figures(means, rated, footprints.sum()).items():
        dims = (MODEL,) if np.ndim(total) else ()
        values = np.stack([each[name] for each in by_area], axis=-1)
        variables[name] = described((*dims, "area"), values, *FIGURES[name])
        variables[f"total_{name}"] = described(dims, total, *FIGURES[name])
    variables["turbine_power"] = described(
        (MODEL, "turbine"), means.power, "MW", "each turbine's mean power with all wakes"
    )
    by_turbine = {
        "gross_aep": HOURS_PER_YEAR * means.gross,
        "aep": HOURS_PER_YEAR * means.power,
        "wake_loss": performance.fraction(means.gross - means.power, means.gross),
    }
    for name, values in by_turbine.items():
        axes = (MODEL, "turbine")[-values.ndim :]
        variables[f"turbine_{name}"] = described(axes, values, *FIGURES[name])
    places = [each.map.to_degrees(each.farm.x, each.farm.y) for each in members]
    longitude, latitude = np.concatenate(places, axis=1)
    return variables, {
        MODEL: labels(MODEL, models),
        "area": labels("area", [each.name for each in members]),
        "turbine_area": labels("turbine", [members[at].name for at in area]),
        "turbine_latitude": ("turbine", latitude, POSITION_ATTRS["latitude"]),
        "turbine_longitude": ("turbine", longitude, POSITION_ATTRS["longitude"]),
        **joined_coords([context.dataset(each.energy) for each in layouts]),
    }


def result_by_model(dataset: xr.Dataset, notes: Sequence[Note] = (), dim: str = MODEL) -> Result:
    """Return a result whose figures are its single numbers, with a row for each model."""
    figures = {str(name): float(each) for name, each in dataset.items() if not each.dims}
    columns = {str(name): each.values for name, each in dataset.items() if each.dims == (dim,)}
    models = dataset[dim].values.tolist() if columns else []
    rows = {each: {name: columns[name][at] for name in columns} for at, each in enumerate(models)}
    return Result(dataset, figures, rows, notes)
