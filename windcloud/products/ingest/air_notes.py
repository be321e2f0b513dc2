"""What a weather product says of its air, once all of that has been read."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from windcloud.notes import Note, warning
from windcloud.sources.conventions.air import AIR

TOO_HUMID = "too_humid"  # the count's name, beside those of the quantities
DEW_MARGIN = 2.0  # K; in fog, two sound sensors may differ by less than this


def air_faults(arrays: Mapping[str, np.ndarray], has_wind: np.ndarray) -> dict[str, np.ndarray]:
    """Return by (time, y, x) where wind lacks each quantity, and where the air cannot be so wet."""
    faults: dict[str, np.ndarray] = {
        name: np.isnan(arrays[name]) & has_wind for name in AIR if name in arrays
    }
    if "temperature" in arrays and "dew_point" in arrays:
        faults[TOO_HUMID] = arrays["dew_point"] > arrays["temperature"] + DEW_MARGIN
    return faults


def air_notes(counts: Counter[str], time: np.ndarray) -> list[Note]:
    """Return the notes for the counts of time steps that have each of `air_faults`."""
    notes, steps = [], f"of {len(time):,} time steps"
    if gaps := [f"{counts[name]:,} lack the {AIR[name].words}" for name in AIR if counts[name]]:
        text = f"{steps}, {', '.join(gaps)}: it is absent or impossible there, or two files differ"
        notes.append(Note("air-gaps", text))
    if count := counts[TOO_HUMID]:
        text = (
            f"in {count:,} {steps} the dew point is over {DEW_MARGIN:g} K above the temperature, "
            "which cannot be; check that the two are not swapped"
        )
        notes.append(warning("dew-point-too-high", text))
    return notes
