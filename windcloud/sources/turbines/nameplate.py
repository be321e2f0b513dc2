"""What the columns or attributes of a layout say of the turbines that stand on it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import Note, warning
from windcloud.sources.conventions.units import metres_in
from windcloud.sources.gis.features import Attributes
from windcloud.sources.io.table import BRACKETED, NO_VALUE, bare, fold
from windcloud.sources.turbines.datasheet import MEGAWATTS
from windcloud.sources.turbines.library import library_model

MODEL, HUB, ROTOR, RATING = "turbine_type", "hub_height", "rotor_diameter", "rated_power"
# These match names as `bare` returns them, including those of the US Wind Turbine Database, those
# of OpenStreetMap, and those that a shapefile cuts to ten letters.
NAMES = {
    MODEL: r"(wind)?(turbine|wtg?)(ty|types?|mo|model)|t?model(name)?",
    HUB: r"(turbine|wtg?)?(hub(height|ht|h)?|t?hh|heighthub)(?P<unit>m|ft)?",
    ROTOR: r"(turbine|wtg?)?(rotor(d|dia|diam|diameter)?|t?rd)(?P<unit>m|ft)?",
    RATING: r"((turbine|wtg?)?((rated|nominal)(power?|capacity)|rating)|(turbine|wtg?)capacity|tcap"
    r"|generatoroutputelectricity|(?=[km]w))(?P<unit>[km]?w)?",
}
# These may also mean the ground's height, a depth, a whole farm's capacity or a turbine's label.
LOOSE_NAMES = {
    MODEL: r"type|turbine|wtg",
    HUB: r"(h|height)(?P<unit>m|ft)?",
    ROTOR: r"(d|diam|diameter)(?P<unit>m|ft)?",
    RATING: r"(power|capacity)(?P<unit>[km]?w)?",
}
PLAUSIBLE = {HUB: (1, 500), ROTOR: (0.5, 1000), RATING: (1e-4, 50)}  # m, m and MW
QUANTITY = re.compile(r"(-?\d[\d.,]*(?:e[-+]?\d+)?)(m|ft|[km]?w)?", re.I)
UNKNOWN = {*NO_VALUE, "unknown", "tbd", "tbc", "?", "yes"}
SMALLEST_LOOSE_RATING = 1.0  # MW
SAME = 0.02  # registers round sizes, or give them as surveyed


@dataclass(frozen=True, eq=False)
class Nameplate:
    """What a layout says of some turbines: their MODEL, HUB (m), ROTOR (m) and RATING (MW)."""

    # By quantity, each turbine's value. One that is not stated is "" for MODEL, and else NaN.
    values: dict[str, np.ndarray]
    columns: dict[str, str]  # the name of each in the file
    notes: list[Note]

    @property
    def models(self) -> list[str]:
        """The different models that are named."""
        return [*{fold(each): str(each) for each in self.values.get(MODEL, ()) if each}.values()]

    @property
    def sizes(self) -> dict[str, list[float]]:
        """The sizes that are stated, by quantity."""
        return {name: _known(each) for name, each in self.values.items() if name != MODEL}

    def of(self, rows: np.ndarray) -> "Nameplate":
        return replace(self, values={name: each[rows] for name, each in self.values.items()})

    def classes(self, quantity: str) -> list[np.ndarray]:
        """Return the rows of each model, or of each run of like sizes, with the blanks last."""
        values = self.values[quantity]
        if quantity == MODEL:
            folded = np.array([*map(fold, values)])
            found = [folded == name for name in (*map(fold, self.models), "")]
        else:
            found, left = [], np.isfinite(values)
            while left.any():
                found.append(left & (values <= (1 + SAME) * values[left].min()))
                left &= ~found[-1]
            found.append(np.isnan(values))
        return [np.flatnonzero(each) for each in found if each.any()]

    def varies(self, quantity: str) -> bool:
        if quantity == MODEL:
            return len(self.models) > 1
        return _varies(self.sizes.get(quantity, []))

    def size(self, quantity: str) -> float | None:
        """Return the one value that all the turbines have, or None if they differ or have none."""
        values = self.sizes.get(quantity)
        return float(np.median(values)) if values and not _varies(values) else None

    def listed(self, quantity: str) -> str:
        values = [f"{each:g}" for each in sorted({*self.sizes.get(quantity, [])})]
        values = self.models if quantity == MODEL else values
        return " or ".join(values[:4]) + (" or others" if len(values) > 4 else "")

    def __str__(self) -> str:
        forms = {MODEL: "{}", RATING: "{} MW", ROTOR: "rotor {} m", HUB: "hub {} m"}
        return ", ".join(
            form.format(text) for at, form in forms.items() if (text := self.listed(at))
        )


def read_nameplate(attributes: Attributes, labels: Collection[str] = ()) -> Nameplate:
    """Read a layout's columns. A plain "type" names models if it has any of the study's labels."""
    cells = {name: _stated(values) for name, values in attributes.items()}
    cells = {name: values for name, values in cells.items() if values}
    columns, loose = (_named(cells, names) for names in (NAMES, LOOSE_NAMES))
    loose = {quantity: name for quantity, name in loose.items() if quantity not in columns}
    notes = []
    for quantity, name in [*columns.items()]:
        if quantity != MODEL and all(np.isnan(_size(quantity, at, "")) for at in {*cells[name]}):
            message = f'the layout\'s "{columns.pop(quantity)}" has no numbers, and is not read'
            notes.append(warning("layout-column-not-numbers", message))
    found = {at: _sizes(at, name, attributes[name]) for at, name in columns.items() if at != MODEL}
    # A plain "height" is as often that of the blade's tip, as in OpenStreetMap.
    has_hub = HUB in columns or not bare(loose.get(HUB, "height")).startswith("height")
    has_both = has_hub and ROTOR in {*columns, *loose}
    for quantity, name in loose.items():
        if quantity == MODEL:
            if _are_models(name, cells[name]) or {*map(fold, labels)} & {*map(fold, cells[name])}:
                columns[MODEL] = name
            continue
        try:
            sizes = _sizes(quantity, name, attributes[name])
        except InputError:
            sizes = np.empty(0)
        values = _known(sizes)
        if values and (_is_one_rating(values) if quantity == RATING else has_both):
            columns[quantity], found[quantity] = name, sizes
        else:
            message = (
                f'the layout\'s "{name}" is not read, as it could mean several things; '
                f"if it is the {quantity}, name it so"
            )
            notes.append(warning("layout-column-unclear", message))
    if MODEL in columns:
        models = attributes[columns[MODEL]]
        found[MODEL] = np.array(["" if at.lower() in UNKNOWN else at for at in models], object)
    return Nameplate(found, columns, notes)


def _known(sizes: np.ndarray) -> list[float]:
    return sizes[np.isfinite(sizes)].tolist()


def _is_one_rating(values: list[float]) -> bool:
    """Tell whether the values are one turbine's rating. A farm's 160, read as kW, is too small."""
    return not _varies(values) and values[0] >= SMALLEST_LOOSE_RATING


def _stated(values: np.ndarray) -> list[str]:
    return [str(each) for each in values if each.lower() not in UNKNOWN]


def _named(cells: dict[str, list[str]], forms: dict[str, str]) -> dict[str, str]:
    """Return the name of the first column of each quantity."""
    return {
        quantity: name
        for quantity, form in forms.items()
        for name in reversed(cells)
        if re.fullmatch(form, bare(name))
    }


def _are_models(name: str, values: list[str]) -> bool:
    """Tell whether a column names models. Labels have numbers too, but they do not repeat."""
    if any(library_model(each) or re.search(r"(?i)\d ?mw", each) for each in {*values}):
        return True
    has_figures = all(re.search(r"[^\W\d].*\d\d", each[:100]) for each in values)
    are_lengths = all(re.search(r"\d ?m$", each) for each in values)  # as of foundations
    are_no_labels = bare(name) == "type" or 2 * len({*values}) <= len(values)
    return has_figures and not are_lengths and are_no_labels


def _sizes(quantity: str, name: str, cells: np.ndarray) -> np.ndarray:
    """Return the turbines' sizes in m or MW, with NaN for a blank and for a 0 or a -9999."""
    bracketed, plain = BRACKETED.search(name), bare(name)
    named = re.fullmatch(NAMES[quantity], plain) or re.fullmatch(LOOSE_NAMES[quantity], plain)
    unit = bracketed[1] if bracketed else (named and named["unit"]) or ""
    known = {cell: _size(quantity, cell, unit) for cell in dict.fromkeys(_stated(cells))}
    low, high = PLAUSIBLE[quantity]
    for cell, value in known.items():
        if not (value <= 0 or low <= value <= high):
            raise InputError(
                f'"{cell[:40]}" under "{name}" is no turbine\'s {quantity}; correct it or its '
                "unit, or rename that column"
            )
    return np.array([known[cell] if known.get(cell, 0) > 0 else np.nan for cell in cells])


def _size(quantity: str, cell: str, unit: str) -> float:
    if not (found := QUANTITY.fullmatch(cell.replace(" ", ""))):
        return np.nan
    digits, unit = found[1], (found[2] or unit).strip().lower()
    if quantity == RATING and unit != "mw" and re.fullmatch(r"[1-9]\d*([.,]\d{3})+", digits):
        digits = re.sub("[.,]", "", digits)  # 2.300 kW and 2,300 kW both group their thousands
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return np.nan
    if quantity != RATING:
        return value * metres_in(unit)
    # Units lie a thousand apart, so a rating without one is in the largest that gives a turbine.
    fitting = (size for size in (1, 1e-3) if value * size <= PLAUSIBLE[RATING][1])
    return value * MEGAWATTS.get(unit, next(fitting, 1e-6))


def _varies(values: list[float]) -> bool:
    return bool(values) and max(values) > (1 + SAME) * min(values)
