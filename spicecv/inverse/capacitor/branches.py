"""Where each bias's fit starts, and which of the lagging branches it needs."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from spicecv.inverse.capacitor.biases import BRANCH_COST, BiasFit
from spicecv.inverse.capacitor.model import Model
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array

Start = tuple[Array, Array]  # rows, and their branches
# These were set on benchmarks/capacitors.py.
_LEAST_SHARE = 0.02  # of the capacitance: what the semiconductor and a branch are each given to start with
_OUT_OF_BAND = 4.0  # e-folds past the frequencies, where traps answer whole or not at all
_FADING, _UNSEEN_STEP = 2, 0.005  # biases at a time; a share of the capacitance
_STEPS_NEARBY, _STEPS_AFRESH = 6, 16


def plain_start(spectra: Spectra, model: Model) -> BiasFit:
    """A capacitance and a leakage at each bias, with no branches."""
    device, layout, cox = model.leads.taken_off(spectra.y, spectra.omega), model.layout, model.values["cox"]
    top = spectra.at_reference(device / spectra.omega)
    values = {
        "elastance": np.fmax(1 / np.fmax(top.imag, _LEAST_SHARE * np.abs(top)) - 1 / cox, _LEAST_SHARE / cox),
        "leakage": np.nan_to_num(spectra.at_lowest(device.real)),
        "tau": np.exp(-_OUT_OF_BAND) / spectra.omega[-1],
    }
    rows = layout.row(values, np.tile(layout.centre, (len(top), 1)))
    return BiasFit(spectra, model, rows, np.zeros((len(rows), len(layout.branches)), dtype=bool))


def _fresh_starts(plain: BiasFit) -> list[Start]:
    """Each branch as large as the dispersion suggests, and slow, middling or quick; and each pair of them."""
    spectra, layout, cox = plain.spectra, plain.model.layout, plain.model.values["cox"]
    own = dict(zip(layout.names, plain.own.T, strict=True))
    slow = spectra.at_lowest(plain.model.leads.taken_off(spectra.y, spectra.omega) / spectra.omega).imag
    behind = 1 / np.fmax(1 / np.fmax(slow, 1e-30) - 1 / cox, _LEAST_SHARE / 4 / cox)
    farads = np.fmax(behind - 1 / own["elastance"], _LEAST_SHARE / (own["elastance"] + 1 / cox))
    low, middle, high = np.geomspace(layout.sizes.lowest, layout.sizes.highest, 3)
    # A loss that is small beside the capacitance may be the branch's own.
    silent = {"tau": np.exp(_OUT_OF_BAND) / low, "leakage": own["leakage"] * (own["leakage"] > low * cox)}

    def start(speeds: Mapping[int, float]) -> Start:
        values, branches = dict(silent), plain.branches.copy()
        for column, omega in speeds.items():
            values |= layout.branches[column].lagging(farads, omega)
            branches[:, column] = True
        return layout.row(values, plain.rows), branches

    columns = range(len(layout.branches))
    alone = [{column: omega} for column in columns for omega in (low, middle, high)]
    pairs = [
        {a: quick, b: slower} for a, b in combinations(columns, 2) for quick, slower in ((middle, low), (high, middle))
    ]
    return [start(speeds) for speeds in alone + pairs]


def _best_of(fit: BiasFit, among: Array, starts: list[Start], steps: int) -> BiasFit:
    """``fit`` with the biases ``among`` replaced wherever one of the starts, each for all biases, leads lower."""
    rows, branches = (np.concatenate([each[among] for each in parts]) for parts in zip(*starts, strict=True))
    tried = replace(fit.select(np.tile(among, len(starts))), rows=rows, branches=branches).descended(steps)
    best = np.argmin(tried.cost.reshape(len(starts), -1), axis=0) * len(among) + np.arange(len(among))
    better = tried.cost[best] < fit.cost[among]
    rows, branches = fit.rows.copy(), fit.branches.copy()
    rows[among[better]], branches[among[better]] = tried.rows[best[better]], tried.branches[best[better]]
    return replace(fit, rows=rows, branches=branches)


def choose_branches(fit: BiasFit, afresh: bool) -> BiasFit:
    """Give each bias the branches that pay. Unless ``afresh``, it tries only fewer, and its neighbours'."""
    everywhere, layout = np.arange(len(fit.rows)), fit.model.layout
    plain = plain_start(fit.spectra, fit.model)
    starts = [(fit.rows, fit.branches), (plain.rows, plain.branches)]
    if layout.in_use(plain.branches)[0, layout.names.index("tau")]:  # with few carriers, border traps fall silent
        starts.append((layout.row({"tau": np.exp(_OUT_OF_BAND) / layout.omega[0]}, plain.rows), plain.branches))
    fit = _best_of(fit, everywhere, starts, _STEPS_NEARBY)
    doubtful = np.flatnonzero(fit.branches.any(axis=1) | (fit.chi_square > BRANCH_COST))
    if not doubtful.size:
        return fit
    if afresh:
        fit = _best_of(fit, doubtful, _fresh_starts(plain), _STEPS_AFRESH)
    starts = [(fit.rows, fit.branches & kept) for kept in np.eye(len(layout.branches), dtype=bool)]
    for side in (-1, 1):
        neighbour = np.clip(everywhere + side, 0, everywhere[-1])
        starts.append((fit.rows[neighbour], fit.branches[neighbour]))
    return _best_of(fit, doubtful, starts, _STEPS_NEARBY)


def faded_out(fit: BiasFit) -> BiasFit:
    """A branch fades with the bias, so the biases beside its last one have some of it too, though it does not pay.

    Without it their leftover lag would pull on the shared values, and the curve would step where the branch ends.
    """
    everywhere, layout = np.arange(len(fit.rows)), fit.model.layout
    spreads = np.ones(len(fit.rows), dtype=bool)
    for _ in range(len(fit.rows) // _FADING):
        before = fit
        for side in (-1, 1) * _FADING:
            neighbour = np.clip(everywhere + side, 0, everywhere[-1])
            wider = replace(fit, branches=fit.branches | (fit.branches & spreads[:, None])[neighbour])
            branches = np.where(wider.freedom[:, None] > 0, wider.branches, fit.branches)
            gained = layout.in_use(branches) & ~layout.in_use(fit.branches)
            fit = replace(fit, rows=np.where(gained, fit.rows[neighbour], fit.rows), branches=branches)
            spreads = spreads | gained.any(axis=1)
        if not (grown := np.flatnonzero((fit.branches != before.branches).any(axis=1))).size:
            break
        rows = fit.rows.copy()
        rows[grown] = fit.select(grown).descended(_STEPS_AFRESH).rows
        fit = replace(fit, rows=rows)
        # It spreads on from wherever it still moves the curve.
        spreads = np.abs(fit.spectra.at_reference(fit.c.real / before.c.real) - 1) > _UNSEEN_STEP
    return fit
