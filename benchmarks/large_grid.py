"""A large grid against NumPy's time for one log and one exp of as many doubles.

NumPy works on arrays that stay in the cache, and its time varies by a factor of two between runs.
ln L of the best cell must be within 0.01 of the one-point likelihood.
"""

from functools import partial

import numpy as np

from benchmarks import problem
from benchmarks.outcome import Figure, require
from benchmarks.timing import duration, medians
from grgstats import infer

# Two such arrays take 256 kB, which fits in a core's own cache.
_BLOCK = 2**14


def measure() -> list[Figure]:
    sample, grid = problem.lengths(), problem.grid(181, 41, 140, 59)
    fit = partial(infer, sample, problem.SURVEY, problem.MODEL, grid)
    found = fit()
    problem.require_accurate(found, sample)
    require(found.number_density, "the fit has no number density")
    threads_s, alone_s, numpy_s = medians(
        3, fit, partial(fit, client="synchronous"), partial(_log_and_exp, grid.cells)
    )
    return [
        Figure(
            f"{grid.cells:,} cells with marginals and number density, {how}",
            duration(seconds),
            f"{duration(numpy_s)}, NumPy's `log` and `exp` on one thread",
            seconds / numpy_s,
            target=25,
        )
        for how, seconds in (("all cores", threads_s), ("one thread", alone_s))
    ]


def _log_and_exp(count: int) -> None:
    values, result = np.linspace(0.1, 10, _BLOCK), np.empty(_BLOCK)
    for _ in range(round(count / _BLOCK)):
        np.log(values, out=result)
        np.exp(result, out=result)
