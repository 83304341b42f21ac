"""Comparing a million rows: against reading the same file with NumPy, and against a quarter of the rows."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import symstefan
from benchmarks.harness import Row, process_seconds

NEUMANN = "neumann-one-phase"
ROWS = 1_000_000
READ = "import numpy, sys; numpy.genfromtxt(sys.argv[1], delimiter=',', names=True)"


def write_run(path: Path, count: int) -> Path:
    x = np.linspace(0, 0.02, count)
    T = symstefan.kernel(NEUMANN).solve().T(x, 3600) + 1e-3
    np.savetxt(path, np.column_stack([np.full(count, 3600), x, T]), "%.12g", ",", header="t,x,T", comments="")
    return path


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    try:
        symstefan.compare(NEUMANN, path)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def rows() -> Iterator[Row]:
    work = "`symstefan compare` of 10^6 rows"
    with tempfile.TemporaryDirectory() as folder:
        small, large = (write_run(Path(folder, f"{count}.csv"), count) for count in (ROWS // 4, ROWS))
        ours = process_seconds("-m", "symstefan", "compare", NEUMANN, str(large), "--tolerance", "1.001e-3", repeats=2)
        theirs = process_seconds("-c", READ, str(large), repeats=2)
        yield Row(f"{work}, as a whole process", "`numpy.genfromtxt`, reading alone", ours, theirs, 2, at_most=True)
        few, many, size = peak_megabytes(small), peak_megabytes(large), large.stat().st_size / 1e6
        yield Row(f"{work}: memory allocated", "the file's size", many, size, at_most=True, unit="MB")
        yield Row(f"{work}: growth of memory", "250,000 rows", many, few, 4.2, at_most=True, unit="MB")
