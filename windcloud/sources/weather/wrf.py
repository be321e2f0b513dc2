"""WRF's output, with its wind brought to the cells' centres, to true north and to set heights."""

from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.sources.conventions.air import AirQuantity, air_conversion
from windcloud.sources.conventions.clock import refuse_timezone
from windcloud.sources.conventions.contradictions import refuse_keys
from windcloud.sources.conventions.names import Quantity, mapped_variables
from windcloud.sources.conventions.units import Conversion, Label
from windcloud.sources.io.netcdf import readable
from windcloud.sources.weather.air_fields import air_fields, converted
from windcloud.sources.weather.field import Extra, Field, to_canonical
from windcloud.study.ingest import AIR_KEYS, FILE_KEYS, Weather
from windcloud.wind.projection import LAMBERT, MERCATOR, POLAR, Projection
from windcloud.wind.timing import HOUR

GRAVITY, EARTH_RADIUS = 9.81, 6_370_000.0  # m/s2 and m, as WRF has them
LATITUDE_LONGITUDE = 6  # MAP_PROJ
USUAL_HEIGHTS, SURFACE_WIND = (10.0, 100.0, 150.0), 10.0
ALOFT = ("U", "V", "PH", "PHB")
# For each of WRF's surface fields: our name for it, and the factor to our units.
SURFACE_FIELDS: dict[str, tuple[Extra, float]] = {
    "PBLH": ("boundary_layer_height", 1),
    "POWER": ("farm_power", 1e-6),
}
AIR_FIELDS: dict[str, AirQuantity] = {"PSFC": "surface_pressure", "T2": "temperature"}
SURFACE_AXES = ("Time", "south_north", "west_east")
MYNN = (5, 6)  # the boundary-layer schemes that fill QKE
VALUES_AT_ONCE = 4e6

Index = tuple[tuple[int, ...], ...]  # steps, rows and columns


def is_wrf(dataset: xr.Dataset) -> bool:
    return "MAP_PROJ" in dataset.attrs and "south_north" in dataset.dims


def fields_of(dataset: xr.Dataset, settings: Weather) -> list[Field]:
    refuse_timezone(settings)
    refuse_keys(settings, *FILE_KEYS, *AIR_KEYS, because="WRF's files are read as WRF writes them")
    if mapped_variables(settings) or settings.units or settings.grid_relative is not None:
        raise InputError("WRF's wind is known by its names; keep only paths, heights, box, period")
    has_surface = "U10" in dataset and "V10" in dataset
    heights = settings.heights or [at for at in USUAL_HEIGHTS if has_surface or at != SURFACE_WIND]
    surface = [at for at in heights if at == SURFACE_WIND and has_surface]
    aloft = sorted({*heights} - {*surface})
    needed = "Times", "XLAT", "XLONG", *(ALOFT if aloft else ())
    if absent := [name for name in needed if name not in dataset.variables]:
        raise InputError(f"it lacks {', '.join(absent)}; keep that in WRF's history output")
    with readable():
        run = _Output(dataset, aloft, bool(surface))
        if aloft:
            run.read(((0,), *((len(axis) // 2,) for axis in (run.y, run.x))))  # to check heights
    cached = lru_cache(1)(run.read)

    def read(quantity: Quantity | Extra, height: float, *index: np.ndarray) -> np.ndarray:
        with readable():
            values = cached(tuple(tuple(each.tolist()) for each in index))[quantity, height]
        if quantity not in ("u", "v"):
            return values
        time = run.time[index[0]]
        return to_canonical(
            values, "u", Conversion(missing=(*settings.missing,)), place=lambda at: f"at {time[at]}"
        )

    held: list[tuple[Quantity | Extra, float]] = [
        *((part, height) for height in (*surface, *aloft) for part in ("u", "v")),
        *(("tke", height) for height in aloft if run.tke),
        *((quantity, 0.0) for name, (quantity, _) in SURFACE_FIELDS.items() if name in dataset),
    ]
    axes = run.time, np.zeros(len(run.time), bool), run.y, run.x
    # Where runs overlap, the one that has had longer to spin up is the better.
    lead = (run.began - run.time) / HOUR
    fields = [
        Field(
            quantity,
            quantity,
            height,
            *axes,
            partial(read, quantity, height),
            projection=run.projection,
            lead=lead,
            began=run.began,
            has_values=np.ones(len(run.time), bool),  # to look would be to read all the wind
        )
        for quantity, height in held
    ]
    air = [(name, quantity) for name, quantity in AIR_FIELDS.items() if name in dataset]
    return fields + air_fields(air, settings, partial(_air, dataset, fields[0], settings))


def _air(
    dataset: xr.Dataset, like: Field, settings: Weather, name: str, quantity: AirQuantity
) -> list[Field]:
    variable = dataset[name].variable
    if variable.dims != tuple(axis for axis in SURFACE_AXES if axis in dataset.dims):
        raise InputError(f'"{name}" is not by time and cell; keep it as WRF writes it')

    def read(*indices: np.ndarray) -> np.ndarray:
        cuts = (slice(at[0], at[-1] + 1) for at in indices)
        with readable():
            box = variable.isel(dict(zip(SURFACE_AXES, cuts, strict=True)), missing_dims="ignore")
            values = box.load().set_dims(SURFACE_AXES).values
        return values[np.ix_(*(at - at[0] for at in indices))]

    def sample() -> np.ndarray:
        return read(np.arange(len(like.time)), *np.zeros((2, 1), int))

    notes: list[Note] = []
    convert = air_conversion(Label.of(dataset[name]), quantity, settings, notes, sample)
    raw = replace(like, name=name, quantity=quantity, height=0.0, read=read, notes=(*notes,))
    return [converted(raw, convert, settings, is_store="compressors" in variable.encoding)]


class _Output:
    def __init__(self, dataset: xr.Dataset, heights: list[float], has_surface: bool) -> None:
        self.dataset, self.heights, self.has_surface = dataset, heights, has_surface
        self.time = _stamps(np.atleast_1d(dataset["Times"].values))
        if len(self.time) == 0:
            raise InputError("it has no time steps; leave it out")
        stated = dataset.attrs.get("SIMULATION_START_DATE") or dataset.attrs.get("START_DATE")
        self.began = _stamps(np.array([stated]))[0] if stated else self.time.min()
        self.projection = _projection(dataset.attrs)
        self.y, self.x = _axes(dataset, self.projection)
        is_mynn = dataset.attrs.get("BL_PBL_PHYSICS", MYNN[0]) in MYNN
        names = ("QKE", "qke") if is_mynn else ("TKE_PBL",)
        self.tke = next((name for name in names if name in dataset), None)
        self.levels = 8  # to read, which doubles until they reach high enough

    @cached_property
    def turn(self) -> np.ndarray:
        """Return by (row, column) the factor that turns the grid's u + iv into east + i north."""
        if "COSALPHA" in self.dataset and "SINALPHA" in self.dataset:
            return _at_step(self.dataset["COSALPHA"]) + 1j * _at_step(self.dataset["SINALPHA"])
        if self.projection is None:
            return np.ones((len(self.y), len(self.x)))
        return np.exp(-1j * np.radians(self.projection.north(self.y, self.x)))

    def read(self, index: Index) -> dict[tuple[str, float], np.ndarray]:
        """Return all the fields at once, since they share the levels' heights."""
        steps, rows, columns = map(np.array, index)
        box = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
        size = len(steps) * self.levels * (np.ptp(rows) + 1) * (np.ptp(columns) + 1)
        groups = np.array_split(steps, min(int(size // VALUES_AT_ONCE) + 1, len(steps)))
        parts = [self._in_box(each, *box) for each in groups]
        row, column = np.ix_(rows - rows[0], columns - columns[0])
        return {
            key: np.concatenate([part[key][:, row, column] for part in parts], dtype=np.float32)
            for key in parts[0]
        }

    def _in_box(
        self, steps: np.ndarray, rows: slice, columns: slice
    ) -> dict[tuple[str, float], np.ndarray]:
        def take(name: str) -> np.ndarray:
            variable = self.dataset[name].variable
            cuts = {"south_north": rows, "west_east": columns, "bottom_top": slice(0, self.levels)}
            cuts |= {f"{axis}_stag": slice(at.start, at.stop + 1) for axis, at in cuts.items()}
            is_unbroken = steps[-1] - steps[0] + 1 == len(steps)
            time = slice(steps[0], steps[-1] + 1) if is_unbroken else steps
            variable = variable.isel(cuts | {"Time": time}, missing_dims="ignore").load()
            if "Time" not in variable.dims:
                variable = variable.set_dims({"Time": len(steps), **variable.sizes})
            return variable.values

        def centred(name: str) -> np.ndarray:
            values, dims = take(name), self.dataset[name].dims
            for axis in (at - len(dims) for at, dim in enumerate(dims) if "_stag" in str(dim)):
                values = (np.delete(values, 0, axis) + np.delete(values, -1, axis)) / 2
            return values

        found: dict[tuple[str, float], np.ndarray] = {
            (quantity, 0.0): factor * take(name)
            for name, (quantity, factor) in SURFACE_FIELDS.items()
            if name in self.dataset
        }
        winds = {SURFACE_WIND: take("U10") + 1j * take("V10")} if self.has_surface else {}
        if self.heights:
            while True:
                faces = (take("PH") + take("PHB")) / GRAVITY  # the lowest is the ground
                above = (faces[:, :-1] + faces[:, 1:]) / 2 - faces[:, :1]
                if not above[:, -1].min() < self.heights[-1] or above.shape[1] < self.levels:
                    break
                self.levels *= 2
            wind = centred("U") + 1j * centred("V")
            tke = self.tke and centred(self.tke) / (1 if self.tke == "TKE_PBL" else 2)
            for height in self.heights:
                winds[height] = _at_height(wind, above, height)
                if self.tke:
                    found["tke", height] = _at_height(np.asarray(tke), above, height)
        for height, wind in winds.items():
            turned = wind * self.turn[rows, columns]
            found["u", height], found["v", height] = turned.real, turned.imag
        return found


def _at_height(values: np.ndarray, above: np.ndarray, height: float) -> np.ndarray:
    """Interpolate linearly between levels to a height in m, as wind farm schemes do for a hub."""
    lowest, highest = above[:, 0].max(), above[:, -1].min()
    if height < lowest or height > highest:
        raise InputError(
            f"its levels run from {lowest:.1f} m to {highest:,.0f} m or more above the ground, "
            f"and do not enclose {height:g} m; choose other heights"
        )
    upper = (above < height).sum(axis=1, keepdims=True).clip(1)
    (low, high), (bottom, top) = (
        [np.take_along_axis(each, at, axis=1)[:, 0] for at in (upper - 1, upper)]
        for each in (values, above)
    )
    return low + (high - low) * (height - bottom) / (top - bottom)


def _stamps(texts: np.ndarray) -> np.ndarray:
    if texts.dtype.kind == "M":
        return texts.astype("M8[s]")
    time = pd.to_datetime(texts.astype(str), format="%Y-%m-%d_%H:%M:%S", errors="coerce")
    if time.isna().any():
        raise InputError("a time in it is not a date; if WRF was still writing it, copy it again")
    return time.to_numpy("M8[s]")


def _at_step(variable: xr.DataArray, step: int = 0) -> np.ndarray:
    return variable.variable.isel(Time=step, missing_dims="ignore").values.astype(float)


def _projection(attrs: dict) -> Projection | None:
    if (kind := attrs["MAP_PROJ"]) == LATITUDE_LONGITUDE and attrs.get("POLE_LAT", 90) == 90:
        return None
    if kind not in (1, 2, 3):
        raise InputError(
            f"its MAP_PROJ is {kind}; use a run on a Lambert, polar, Mercator or unrotated grid"
        )
    first, meridian = round(float(attrs["TRUELAT1"]), 4), round(float(attrs["STAND_LON"]), 4)
    if kind == 1:
        second = round(float(attrs["TRUELAT2"]), 4)
        mapping = {
            "grid_mapping_name": LAMBERT,
            "standard_parallel": [first, second],
            "longitude_of_central_meridian": meridian,
            "latitude_of_projection_origin": first,
        }
    elif kind == 2:
        mapping = {
            "grid_mapping_name": POLAR,
            "straight_vertical_longitude_from_pole": meridian,
            "latitude_of_projection_origin": np.copysign(90, first),
        }
    else:
        mapping = {"grid_mapping_name": MERCATOR, "longitude_of_projection_origin": meridian}
    return Projection.from_cf({"standard_parallel": first, "earth_radius": EARTH_RADIUS} | mapping)


def _axes(dataset: xr.Dataset, projection: Projection | None) -> list[np.ndarray]:
    """Return y and x from the cells' positions, since a cropped file keeps the old attributes."""
    latitude, longitude = (_at_step(dataset[name]) for name in ("XLAT", "XLONG"))
    last = [_at_step(dataset[name], -1) for name in ("XLAT", "XLONG")]
    if not np.array_equal([latitude, longitude], last):
        raise InputError("its grid moves with time; use a nest that stands still")
    if projection is None:
        return [latitude[:, 0], longitude[0]]
    y, _ = projection.to_grid(latitude[:, 0], longitude[:, 0])
    _, x = projection.to_grid(latitude[0], longitude[0])
    axes = []
    for along, spacing in ((y, "DY"), (x, "DX")):
        side = round(float(dataset.attrs[spacing]), 2)
        even = side * np.arange(len(along))
        if not np.ptp(along - even) < 0.05 * side:
            raise InputError(
                "its XLAT and XLONG do not fit the projection and the spacing in its attributes; "
                "use WRF's own files, cropped if need be but not thinned or regridded"
            )
        axes.append(np.round((along - even).mean()) + even)
    return axes
