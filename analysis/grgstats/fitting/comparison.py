"""Fits several models to one sample, and says how far the answer depends on the choice."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from grgstats.engine.execution import Progress, map_seeded
from grgstats.errors import ModelError
from grgstats.fitting.grid import Grid
from grgstats.fitting.many_fits import Job, summary_of

if TYPE_CHECKING:
    from distributed import Client


def compare_models(
    jobs: Sequence[Job],
    *,
    seed: int = 0,
    client: "Client | None" = None,
    progress: Progress | None = None,
) -> list[dict[str, Any]]:
    """Each fit's summary, or under `refused` the reason that its model cannot describe the data.

    `delta_log_evidence` is from the best fit with the same kind of likelihood, and None for a fit
    that has no such peer: evidences for different data cannot be compared.
    """
    if any(job.giants is not jobs[0].giants or job.survey != jobs[0].survey for job in jobs):
        raise ModelError("models are compared on one sample and one survey")
    fits = map_seeded(_attempt, jobs, seed, client, progress, cost=_cells)
    kinds = [job.model.likelihood for job in jobs]
    for job, kind, fit in zip(jobs, kinds, fits, strict=True):
        peers = [f.get("log_evidence") for k, f in zip(kinds, fits, strict=True) if k == kind]
        known = [evidence for evidence in peers if evidence is not None]
        comparable = len(known) > 1 and fit.get("log_evidence") is not None
        fit["model"] = job.model.choices
        fit["delta_log_evidence"] = fit["log_evidence"] - max(known) if comparable else None
    return fits


def systematic_error(fits: Sequence[Mapping[str, Any]]) -> dict[str, dict[str, float] | None]:
    """The range over the models of the mean of xi and the median number density. Half of it is
    the `systematic` error; `statistical` is the models' median half-width of the 80% interval for
    the density, and their median SD for xi. Fits that are `unreliable` are left out.
    """
    fits = [fit for fit in fits if not fit.get("unreliable")]
    xi = [fit["parameters"]["xi"] for fit in fits if "parameters" in fit]
    density = [fit["number_density"] for fit in fits if fit.get("number_density")]
    return {
        "xi": _range([e["mean"] for e in xi], [e["sd"] for e in xi]),
        "number_density": _range(
            [e["median"] for e in density], [(e["high"] - e["low"]) / 2 for e in density]
        ),
    }


def _range(values: list[float], errors: list[float]) -> dict[str, float] | None:
    if len(values) < 2:
        return None
    half = (max(values) - min(values)) / 2
    errors_ = {"systematic": half, "statistical": float(np.median(errors))}
    return {"low": min(values), "high": max(values), "n_models": len(values), **errors_}


def _cells(job: Job) -> int:
    return (job.grid or Grid.parse(job.model)).cells


def _attempt(job: Job, seed: int) -> dict[str, Any]:
    try:
        return summary_of(job, seed)
    except ModelError as error:
        return {"refused": str(error), "seed": seed}
