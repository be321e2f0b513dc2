"""`mcp/<name>`: a weather product's whole record at a site, corrected by its measurements."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from windcloud.errors import InputError, concerning
from windcloud.notes import Note
from windcloud.products.ingest.coverage_notes import MEAN_SPEED, coverage_warnings
from windcloud.products.ingest.gridded import BYTES_PER_SECOND, WeatherStep
from windcloud.products.ingest.sites import SITES, SiteStep
from windcloud.products.ingest.weather import on_a_grid
from windcloud.products.validation import calibration, colocation
from windcloud.products.validation.colocation import Levels, Station
from windcloud.products.validation.error_sums import clock_warnings
from windcloud.products.validation.pairs import station_notes
from windcloud.sources.weather.canonical import WIND_ATTRS
from windcloud.statistics.validation import faults, mcp
from windcloud.statistics.validation.corrected_wind import Correction
from windcloud.statistics.validation.metrics import compare
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.phrases import plural, span
from windcloud.step.tables import by_product
from windcloud.step.variables import box_around, labels, position_coords
from windcloud.store.arrays import Arrays
from windcloud.study.validation import Mcp
from windcloud.wind.coverage import Coverage, held
from windcloud.wind.shear import Profile
from windcloud.wind.timing import HOUR, Wind, usual_step

LEAST_DAYS, FULL_YEAR = 14, 300  # that have pairs
WEAK_CORRELATION = 0.8
SPEED = {"units": "m s-1"}
COLUMNS = (
    ("Height m", "height", 1, "g"),
    ("Pairs", "count", 1, ",.0f"),
    ("r", "pearson", 1, ".3f"),
    ("Measured mean m/s", "observed_mean_speed", 1, ".2f"),
    ("Corrected mean m/s", "mean_speed", 1, ".2f"),
    ("Uncorrected mean m/s", "reference_mean_speed", 1, ".2f"),
    ("Held-out RMSE m/s", "cv_rmse", 1, ".2f"),
    ("Uncorrected RMSE m/s", "uncorrected_rmse", 1, ".2f"),
)


@dataclass(frozen=True)
class McpSpec:
    levels: Levels  # of the weather
    station: Station

    @property
    def height(self) -> float:
        """The height at which the lines hold, in m."""
        return self.levels.profile.height


McpStep = Step[McpSpec]


def _plan(planning: Planning) -> Iterator[McpStep]:
    for name, settings in planning.study.mcp.items():
        weather, site = planning.study.mcp_inputs(name)
        with concerning(f"mcp.{name}"):
            yield _step(
                name, on_a_grid(planning, weather), planning.step(SITES, name=site), settings
            )


def _step(name: str, weather: WeatherStep, site: SiteStep, settings: Mcp) -> McpStep:
    model, measured = weather.preview, site.preview
    profile = Profile(settings.height or max(measured.speed_heights, default=10))
    with concerning(str(site.key)):
        station = colocation.plan_station(site, model, profile, settings.matching)
    time, levels = model.lattice.time, colocation.all_levels(model, profile.height)
    station = calibration.at_own_height(station, measured, profile.height)
    spec = McpSpec(levels, replace(station, steps=(0, len(time))))
    _check_overlap(calibration.shared_times(station, measured, model.inventory.stamps))
    notes = station_notes(measured, station, model)
    if station.height != profile.height:
        text = (
            f"the site measures at {station.height:g} m, and the weather's shear takes its "
            f"difference from the weather to {profile.height:g} m"
        )
        notes.append(Note("carried-by-shear", text))
    if not levels.for_direction and settings.sectors > 1:
        text = "the weather has no direction, so one line serves for all sectors"
        notes.append(Note("one-sector", text))
    stated = settings.model_dump(exclude={"weather", "site"}, exclude_none=True)
    return Step(
        key=MCP.key(name=name),
        description=f"{settings.method}, {profile.height:g} m, {span(time)}",
        estimate=Estimate(20 * len(time), 1 + 128 * len(time) / BYTES_PER_SECOND),
        inputs={"weather": weather, "site": site},
        settings=stated | {"height": profile.height},
        spec=spec,
        assemble=_correct,
        notes=notes,
        sources={site.product.fingerprint: "site"},
        preview=spec,
    )


def _correct(context: Context[McpSpec]) -> Result:
    """Fit the lines, and try them on parts of the record that they have not seen."""
    spec, station = context.spec, context.spec.station
    wind = colocation.model_wind(context.arrays("weather"), spec.levels, station)
    reference, at_site = wind.at(spec.height), wind.at(station.height)
    model, observed = calibration.compared(
        reference, at_site, station.observed(context.store), station
    )
    days = _check_overlap(observed.time)
    if not (plain := compare(model.speed, observed.speed))["pearson"] > 0:
        raise InputError("the site's speeds do not rise with the weather's; check both")
    hours = usual_step(reference.time[:2]) / HOUR
    coverage = Coverage.of(reference.time, held(reference.speed, hours), hours)
    notes = _warnings(model, observed, days, plain["pearson"])
    dataset = _dataset(context, reference, model, observed, plain)
    chosen = dataset.sel(fit=context.settings["method"])
    figures = {str(name): float(each) for name, each in chosen.items() if not each.ndim}
    return Result(
        dataset,
        figures | {"height": spec.height},
        notes=[*notes, *coverage_warnings(coverage, MEAN_SPEED)],
        period=reference.time,
        bbox=box_around(dataset["latitude"], dataset["longitude"]),
        coverage=np.isfinite(reference.speed).mean(),
    )


def _check_overlap(time: np.ndarray) -> int:
    """Refuse too few pairs, and otherwise return the number of days that have any."""
    days = len(np.unique(time.astype("M8[D]")))
    if days < LEAST_DAYS or len(time) < 2 * mcp.LEAST_PAIRS:
        raise InputError(
            f"the site and the weather share {plural(len(time), 'record')} on "
            f"{plural(days, 'day')}, and it takes {2 * mcp.LEAST_PAIRS} on {LEAST_DAYS}; "
            "add measurements"
        )
    return days


def correction_of(arrays: Arrays) -> Correction:
    """Return the lines by which the product's series was corrected."""
    settings = json.loads(arrays.attrs["settings"])
    method = mcp.METHODS.index(settings["method"])
    lines = (
        np.append(arrays.whole(name)[method], arrays.whole(f"overall_{name}")[method])
        for name in mcp.Lines._fields
    )
    return Correction(mcp.Lines(*lines), settings["height"])


def _warnings(model: Wind, observed: Wind, days: int, pearson: float) -> list[Note]:
    notes = clock_warnings(
        faults.check_clock(observed.time, model.speed, observed.speed), observed.time
    )
    if days < FULL_YEAR:
        text = f"the measurements cover {days} days, so the lines may not hold in the other seasons"
        notes.append(Note("short-campaign", text))
    if pearson < WEAK_CORRELATION:
        text = f"r is only {pearson:.2f}, so the weather says little of this site's hours"
        notes.append(Note("weak-correlation", text))
    return notes


def _dataset(
    context: Context[McpSpec], reference: Wind, model: Wind, observed: Wind, plain: dict[str, float]
) -> xr.Dataset:
    sectors, pairs = context.settings["sectors"], (model.speed, model.direction, observed.speed)
    lines = {method: mcp.fit(*pairs, method=method, sectors=sectors) for method in mcp.METHODS}
    slope, intercept = np.array(list(lines.values())).swapaxes(0, 1)
    speed = lines[context.settings["method"]].predict(reference.speed, reference.direction)
    tried = [mcp.cross_validate(*pairs, method=method, sectors=sectors) for method in mcp.METHODS]
    ratio, hours = {"units": "1"}, usual_step(reference.time[:2]) / HOUR
    means = [np.nanmean(held(each, hours), dtype=float) for each in (speed, reference.speed)]
    return xr.Dataset(
        {
            "wind_speed": ("time", speed.astype(np.float32), WIND_ATTRS["wind_speed"]),
            "wind_direction": ("time", reference.direction, WIND_ATTRS["wind_direction"]),
            "reference_speed": ("time", reference.speed, SPEED),
            "slope": (("fit", "sector"), slope[:, :-1], ratio),
            "intercept": (("fit", "sector"), intercept[:, :-1], SPEED),
            "overall_slope": ("fit", slope[:, -1], ratio),
            "overall_intercept": ("fit", intercept[:, -1], SPEED),
            "sector_count": ("sector", mcp.sector_counts(model.direction, sectors), ratio),
            **{
                f"cv_{name}": (
                    "fit",
                    [each[name] for each in tried],
                    ratio if "ratio" in name else SPEED,
                )
                for name in tried[0]
            },
            "mean_speed": ((), means[0], SPEED),
            "reference_mean_speed": ((), means[1], SPEED),
            "observed_mean_speed": ((), plain["observed_mean"], SPEED),
            "uncorrected_rmse": ((), plain["rmse"], SPEED),
            "uncorrected_bias": ((), plain["bias"], SPEED),
            "pearson": ((), plain["pearson"], ratio),
            "count": ((), plain["count"], ratio),
        },
        coords={
            "time": reference.time,
            "fit": labels("fit", list(mcp.METHODS)),
            "sector": ("sector", np.arange(sectors) * 360 / sectors, {"units": "degree"}),
            "height": ((), context.spec.height, {"units": "m"}),
            **position_coords((), *context.spec.station.position),
        },
    )


MCP: Kind[McpSpec] = Kind(
    "mcp",
    version=2,
    plan=_plan,
    order=3,
    table=by_product(COLUMNS),
    exports={"time": (), "sector": ()},
)
