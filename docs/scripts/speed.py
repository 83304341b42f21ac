"""The table that `python -m benchmarks` prints. Run it on a machine that is doing nothing else."""

import subprocess
import sys
from pathlib import Path

SLOW = True
MISSED = 3


def text():
    root = Path(__file__).resolve().parents[2]
    finished = subprocess.run([sys.executable, "-m", "benchmarks"], cwd=root, stdout=subprocess.PIPE, text=True)
    if finished.returncode not in (0, MISSED):
        sys.exit("The benchmarks failed.")
    return finished.stdout
