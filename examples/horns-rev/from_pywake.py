"""Write the inputs that PyWake has: two turbines' curves, and the positions of Horns Rev 1."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from py_wake.examples.data import hornsrev1, lillgrund

folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "data"
folder.mkdir(exist_ok=True)
speed = np.arange(3.0, 26.0)
for name, turbine in {"V80": hornsrev1.V80(), "SWT-2.3-93": lillgrund.SWT23()}.items():
    curves = {"wind_speed": speed, "power_kw": turbine.power(speed) / 1e3, "ct": turbine.ct(speed)}
    pd.DataFrame(curves).to_csv(folder / f"{name}.csv", index=False)
positions = pd.DataFrame({"x": hornsrev1.wt_x, "y": hornsrev1.wt_y})
positions.to_csv(folder / "horns-rev-1.csv", index=False)
