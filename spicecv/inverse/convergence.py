"""How a result settles as the channel is cut into more segments."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from spicecv.core.errors import InputError, SimulationError
from spicecv.core.limits import MAX_SEGMENTS
from spicecv.core.results import Columns, Tabular
from spicecv.core.settings import Device, Job, Study
from spicecv.forward.simulate import Bench
from spicecv.inverse.fit import on_plateau
from spicecv.inverse.methods import METHODS
from spicecv.inverse.problem import Inputs
from spicecv.inverse.run import run
from spicecv.numerics.arrays import Array, rms

_WELL_WITHIN = 0.1  # of the tolerance: a change that no longer matters to the recommendation
_ORDERS = (0.2, 6.0)  # bracket the orders that a ladder can have, which are 1 and 2


@dataclass(frozen=True, eq=False)
class Convergence(Tabular):
    """``value`` and ``limit`` are at ``vg``, the bias that converges slowest.

    ``change`` (from the count before) and ``error`` (from the limit) are the largest relative ones over the biases
    where the capacitance is high and trusted. ``recommended`` is None if no count can be named.
    """

    quantity: str
    vg: float
    segments: Array
    value: Array
    change: Array
    error: Array
    order: float | None
    limit: float
    tolerance: float
    recommended: int | None
    warnings: tuple[str, ...]
    biases: Array
    curves: Array  # (counts, biases)

    def columns(self) -> Columns:
        return {"segments": self.segments, self.quantity: self.value, "change": self.change, "error": self.error}


def observed_order(counts: Array, curves: Array) -> float | None:
    """p in error ~ 1/N^p, from the last three counts."""
    early, late = (rms(step) for step in np.diff(curves[-3:], axis=0))

    def imbalance(order: float) -> float:
        first, second = np.diff(counts[-3:] ** -order)
        return float(first * late / second - early)

    return brentq(imbalance, *_ORDERS) if late > 0 and imbalance(_ORDERS[0]) * imbalance(_ORDERS[1]) < 0 else None


def _study(
    quantity: str, biases: Array, curve: Callable[[int], Array], finest: Array, used: Array, study: Study
) -> Convergence:
    rows, warnings = [], []
    for count in study.counts[:-1]:
        try:
            rows.append(curve(count))
        except SimulationError as problem:
            rows.append(np.full(len(biases), np.nan))
            warnings.append(f"N = {count}: {problem}")
    counts, curves = np.array(study.counts, dtype=float), np.array([*rows, finest])
    relative = curves[:, used] / finest[used]
    settled = np.abs(relative[-2] - 1).max() < 1e-9
    order = None if settled else observed_order(counts, relative)
    # A ladder of traps converges faster than any power of the count.
    settled |= order is None and np.abs(relative[-2] - 1).max() < _WELL_WITHIN * study.tolerance
    limit = relative[-1] + ((relative[-1] - relative[-2]) / ((counts[-1] / counts[-2]) ** order - 1) if order else 0)
    error = np.abs(relative / limit - 1).max(axis=1)
    change = np.append(np.nan, np.abs(np.diff(relative, axis=0)).max(axis=1))
    good = [
        int(count)
        for k, count in enumerate(counts)
        if np.all(error[k : None if order or settled else -1] < study.tolerance)
    ]
    recommended = good[0] if good and (order or settled or good[0] < counts[-1]) else None
    if recommended is None and order:
        needed = int(np.ceil(counts[-1] * (error[-1] / study.tolerance) ** (1 / order)))
        recommended = needed if needed <= MAX_SEGMENTS else None
        warnings.append(f"none of these counts meets the tolerance; the observed order points to {needed}")
    elif not (order or settled):
        warnings.append(
            "the last three counts show no steady order, so the limit is just the last value; add larger --counts"
        )
    slowest = int(np.argmax(np.abs(relative[-2] - 1)))
    column = np.flatnonzero(used)[slowest]
    return Convergence(
        quantity=quantity,
        vg=float(biases[column]),
        segments=counts.astype(int),
        value=curves[:, column],
        change=change,
        error=error,
        order=order,
        limit=float(limit[slowest] * finest[column]),
        tolerance=study.tolerance,
        recommended=recommended,
        warnings=tuple(warnings),
        biases=biases,
        curves=curves,
    )


def converge_reconstruction(inputs: Inputs, job: Job, study: Study) -> Convergence:
    if job.method != "auto" and not METHODS[job.method].needs_engine:
        raise InputError(f"--method {job.method} has no segments; study ladder, debiased or capacitor")
    finest = run(inputs, replace(job, segments=study.counts[-1]))
    used = on_plateau(finest.c, finest.trusted if finest.trusted.any() else finest.c > 0)
    if not used.any():
        raise SimulationError("no bias gives a positive capacitance; run `spicecv reconstruct` to see why")
    result = _study("c_F", finest.vg, lambda count: run(inputs, replace(job, segments=count)).c, finest.c, used, study)
    return replace(result, warnings=(*finest.warnings, *result.warnings))


def converge_simulation(device: Device, study: Study) -> Convergence:
    bench = Bench(device)
    engine, notice = bench.engine()

    def curve(count: int) -> Array:
        with np.errstate(all="ignore"):
            return bench.solve(engine, count).admittance[:, -1].imag / (2 * np.pi * bench.frequencies[-1])

    finest = curve(study.counts[-1])
    result = _study("cm_F", bench.biases.vg, curve, finest, on_plateau(np.abs(finest), np.isfinite(finest), 0.5), study)
    return replace(result, warnings=(*notice, *result.warnings))
