"""Run each from the project's root, as in `python -m benchmarks.speed`."""

import os

# Idle BLAS threads spin, which would count as CPU time.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
