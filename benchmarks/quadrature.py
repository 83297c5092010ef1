"""The paper's problem against adaptive quadrature, one cell at a time.

SciPy's quadrature, to 1e-6, is timed once on the best cell and two random ones, and scaled to the
grid. ln L must agree to 0.01 on those cells.
"""

import csv
from functools import partial
from importlib.resources import files
from statistics import mean

import numpy as np

from benchmarks import problem
from benchmarks.outcome import Figure, require
from benchmarks.problem import MODEL, SURVEY
from benchmarks.timing import duration, medians, timed
from grgstats import Grid, infer
from tests.grgstats.direct import Direct, turnover

_RANDOM_CELLS = 2


def measure() -> list[Figure]:
    table = files("grgdb.examples").joinpath("oei2023_lengths.csv").read_text().splitlines()
    sample = np.array([float(row["projected_length_mpc"]) for row in csv.DictReader(table)])
    grid = problem.grid(91, 31, 45, 26)
    fit = partial(infer, sample, SURVEY, MODEL, grid)
    best = fit()
    cells = [(best.map, best.max_log_likelihood)]
    random = np.random.default_rng(0)
    for _ in range(_RANDOM_CELLS):
        cell = {axis.name: float(random.choice(axis.values)) for axis in grid.axes}
        alone = Grid.parse(MODEL, [f"{name}={value}" for name, value in cell.items()])
        cells.append((cell, infer(sample, SURVEY, MODEL, alone).max_log_likelihood))

    turnover()  # Fills the baseline's tables of distances, as the first fit filled ours.
    times, shifts = [], []
    for cell, ours in cells:
        direct = Direct(z_max=SURVEY.z_max, **cell)
        seconds, theirs = timed(partial(direct.log_likelihood, sample))
        times.append(seconds)
        shifts.append(abs(ours - theirs))
    require(np.max(shifts) <= problem.TOLERANCE, f"ln L is off by {np.max(shifts):.3g}")
    (ours_s,) = medians(5, fit)
    direct_s = mean(times) * grid.cells
    return [
        Figure(
            f"The paper's problem: {grid.cells:,} cells, N = {len(sample):,}",
            duration(ours_s),
            f"{duration(direct_s)}, direct quadrature at {duration(mean(times))} a cell",
            direct_s / ours_s,
            target=1e6,
            at_least=True,
            note=f"ln L is within {max(shifts):.1g} of direct quadrature on {len(cells)} cells.",
        )
    ]
