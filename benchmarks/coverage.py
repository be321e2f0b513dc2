"""How often the true energy exceeds each P-value, in generated worlds. Exits with 1 on a miss.

python -m benchmarks.coverage
"""

import sys

import numpy as np
import pandas as pd

from tests.inputs.worlds import HORIZONS, exceeded
from windcloud.statistics.exceedance import LEVELS

WORLDS = 1000
CASES = {
    "5 years of record, 1 measured": {},
    "20 steady years, 1 measured": {"record_years": 20, "climate_swing": 0},
    "5 years of record, 3 months measured": {"measured_years": 0.25},
    "The same, with the default long_term term": {"measured_years": 0.25, "has_long_term": True},
}

if __name__ == "__main__":
    met = True
    for name, case in CASES.items():
        shares = np.mean([exceeded(seed, samples=200, **case) for seed in range(WORLDS)], axis=0)
        print(name, pd.DataFrame(100 * shares, HORIZONS, LEVELS).round(1), sep="\n", flush=True)
        if case.get("has_long_term"):
            met &= bool((shares[:, LEVELS.index(90)] >= 0.85).all())
        elif case.get("measured_years", 1) >= 1:  # a part year cannot know the other months' errors
            met &= bool((abs(shares[:, LEVELS.index(90)] - 0.9) <= 0.03).all())
    sys.exit(None if met else "A target is missed.")
