"""A billion cells: the process's peak memory, and the time a cell against a tenth as many.

It runs once, in a fresh process on all cores. The two grids' means must agree to 0.1 SD.
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from time import process_time

from benchmarks import problem
from benchmarks.outcome import Figure, require
from benchmarks.timing import duration, timed
from grgstats import Grid, Posterior, infer


def measure() -> list[Figure]:
    # A fresh process, so that the peak is that of these fits alone.
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(_figures).result()


def _figures() -> list[Figure]:
    sample = problem.lengths()

    def fit(grid: Grid) -> Posterior:
        return infer(sample, problem.SURVEY, problem.MODEL, grid)

    fit(problem.grid(9, 9, 9, 9))
    tenth_s, tenth = timed(partial(fit, problem.grid(204, 46, 158, 67)))
    before = process_time()
    whole_s, whole = timed(partial(fit, problem.grid(363, 82, 281, 120)))
    busy_s = process_time() - before
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    problem.require_accurate(whole, sample)
    for name, estimate in whole.parameters.items():
        shift = abs(estimate.mean - tenth.parameters[name].mean) / estimate.sd
        require(shift < 0.1, f"the two grids' means of {name} are {shift:.2g} SD apart")
    whole_ns, tenth_ns = 1e9 * whole_s / whole.cells, 1e9 * tenth_s / tenth.cells
    return [
        Figure(
            f"{whole.cells:,} cells: peak memory", f"{peak / 1e6:.0f} MB", "1 GB", peak / 1e9, 1
        ),
        Figure(
            f"{whole.cells:,} cells: time a cell",
            f"{whole_ns:.1f} ns ({duration(whole_s)})",
            f"{tenth_ns:.1f} ns, {tenth.cells:,} cells",
            whole_ns / tenth_ns,
            target=1.2,
            note=f"The largest grid takes {duration(busy_s)} of processor time. Estimate: "
            f"100 workers would need at least {duration(busy_s / 100)}.",
        ),
    ]
