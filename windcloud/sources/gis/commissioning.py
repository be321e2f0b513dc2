"""The day from which a layout's turbines work, as its own columns give it."""

import re
from datetime import date

import pandas as pd

from windcloud.sources.gis.features import Attributes
from windcloud.sources.io.table import bare

# These include the names of the Danish register, OpenStreetMap and the US Wind Turbine Database.
NAMES = r"commission(ed|ing)(date|year)?|connected|startdate|pyear"
YEAR_FIRST = r"^((?:19|20)\d\d(?:-\d\d){0,2})(?:$|[T ])"  # other forms may be misread


def commissioning_day(attributes: Attributes) -> tuple[date, str] | None:
    """Return the median day and its column, if most turbines have one. A month gives its first."""
    for name, cells in attributes.items():
        if re.fullmatch(NAMES, bare(name)):
            text = pd.Series(cells, dtype=str).str.extract(YEAR_FIRST)[0]
            days = pd.to_datetime(text, format="ISO8601", errors="coerce").dropna().sort_values()
            if 2 * len(days) > len(cells):
                return days.iloc[len(days) // 2].date(), name
    return None
