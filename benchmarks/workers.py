"""Calibration fits on two single-threaded workers against one, and what a hundred would do.

The cluster's start-up is not timed. The estimates must be the same on one worker as on two.
"""

from dataclasses import dataclass
from functools import partial
from time import process_time

import numpy as np

from benchmarks import problem
from benchmarks.outcome import Figure, require
from benchmarks.timing import duration, timed
from grgstats import cluster
from grgstats.diagnostics.calibration import calibrate

_FITS, _ROUNDS = 200, 3
_SHAPE = (46, 11, 36, 14)
_MANY_WORKERS, _MANY_FITS = 100, 10_000


@dataclass(frozen=True)
class _Run:
    seconds: float
    # The scheduler and the client share this process: their work is what cannot be spread.
    serial_s: float
    estimates: list[list[float]]


def measure() -> list[Figure]:
    rounds = [(_run(1), _run(2)) for _ in range(_ROUNDS)]
    one, two = (
        sorted(own, key=lambda run: run.seconds)[_ROUNDS // 2] for own in zip(*rounds, strict=True)
    )
    require(np.allclose(one.estimates, two.estimates, rtol=1e-9), "the workers change the results")
    return [
        Figure(
            f"{_FITS} calibration fits of {problem.grid(*_SHAPE).cells:,} cells on two workers",
            duration(two.seconds),
            f"{duration(one.seconds)}, one worker",
            one.seconds / two.seconds,
            target=1.8,
            at_least=True,
            note=_estimate(2 * two.seconds / _FITS, two.serial_s / _FITS),
        )
    ]


def _run(workers: int) -> _Run:
    with cluster.local(workers) as client:
        fits = partial(calibrate, problem.SURVEY, problem.MODEL, problem.grid(*_SHAPE))
        fits(surveys=4 * workers, client=client)  # Each worker imports and builds its tables.
        before = process_time()
        seconds, trials = timed(partial(fits, surveys=_FITS, client=client))
        serial_s = process_time() - before
    estimates = [list(own.values()) for trial in trials for own in trial["parameters"].values()]
    return _Run(seconds, serial_s, estimates)


def _estimate(fit_s: float, serial_s: float) -> str:
    spread_s = _MANY_FITS * fit_s / _MANY_WORKERS
    least, most = max(spread_s, _MANY_FITS * serial_s), spread_s + _MANY_FITS * serial_s
    return (
        f"A fit takes a worker {duration(fit_s)}, and the scheduler and client "
        f"{duration(serial_s)}. Estimate: {_MANY_WORKERS} workers would make {_MANY_FITS:,} such "
        f"fits in {duration(least)} to {duration(most)}, against "
        f"{duration(_MANY_FITS * fit_s)} on one."
    )
