"""The parts of benchmark.py and scaling.py. Import it before NumPy, to get one thread a rank."""

import os
import sys
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
# Initialising MPI adds variables that make a child process believe it is a rank of this one.
ENVIRONMENT = dict(os.environ)

SCRIPTS = Path(__file__).resolve().parents[1]
sys.path.append(str(SCRIPTS.parent / "examples"))
