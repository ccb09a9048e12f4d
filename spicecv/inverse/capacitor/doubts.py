"""What a capacitor's fit leaves open: a plateau that it does not explain, and the circuits that were not chosen."""

from dataclasses import replace
from functools import partial

import numpy as np

from spicecv.inverse.capacitor import findings
from spicecv.inverse.capacitor.biases import ANCHORING_SHARE, BiasFit
from spicecv.inverse.capacitor.joint import Joint
from spicecv.inverse.capacitor.search import Circuit
from spicecv.inverse.choice import ALIKE, behind, odds
from spicecv.inverse.fit import LARGE_DEPARTURE, Fit
from spicecv.inverse.flags import HIGH_LOSS, poor_misfit
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import forward_differences

# These were set on the real capacitors of docs/validation.md and on benchmarks/capacitors.py.
_NO_CIRCUIT = 0.15  # a misfit that traps cannot excuse: the readings are not of one passive device
_NEARBY = 0.1  # of the capacitance: a rival further off is either ruled out or named, and no band can stand for it
_MOSTLY = 0.3  # of the biases: a circuit that is wrong at so many only crosses the right one at the rest
_NEGLIGIBLE_ODDS = 1e-3


def describes_the_plateau(fit: BiasFit) -> bool:
    """Biases that need no branch are proof enough. With branches, a few can be matched by any circuit."""
    misfit = np.nan_to_num(fit.spectra.misfit(fit.y)[fit.plateau], nan=1.0)
    share = ANCHORING_SHARE if fit.is_anchored else 0.5
    return bool(misfit.size and np.quantile(misfit, share) <= poor_misfit(fit.spectra.meter_error))


def of_the_plateau(fit: Fit, biases: BiasFit) -> Fit:
    """Only a plateau that the shared circuit explains by itself shows that nothing else is in series.

    A transistor's channel, whose resistance moves with the bias, would otherwise pass for traps.
    """
    poor = (biases.spectra.misfit(biases.y) > _NO_CIRCUIT) | (not describes_the_plateau(biases))
    if poor.all() or biases.is_anchored or fit.y_device is None:
        return fit.doubted(causes={"poor-fit": poor})
    top = biases.spectra.at_reference(fit.y_device)
    loss = np.abs(top.real / top.imag)
    in_series = np.abs(fit.c) * np.hypot(loss**2, np.median(biases.lagging_share[biases.plateau])) / 2
    return fit.doubted({"unknown resistance": in_series}, {"poor-fit": poor, "resistance-unknown": loss > HIGH_LOSS})


def _reading(joint: Joint, spectra: Spectra, x: Array | None = None) -> Array:
    """The capacitance that a circuit's leads imply, with no model of the device at all."""
    return spectra.capacitance_behind(joint.biases.model.at(joint.x if x is None else x).leads)


def _spread(chosen: Circuit, rivals: list[Circuit], spectra: Spectra, c: Array) -> Array:
    """One sigma of the capacitance from not knowing which circuit it is."""
    variance, ours = np.zeros(len(c)), _reading(chosen.fit, spectra)
    for rival, weight in zip((each.fit for each in rivals), odds(chosen, rivals), strict=True):
        if weight > _NEGLIGIBLE_ODDS:
            own = rival.posterior().sigma_of(forward_differences(partial(_reading, rival, spectra), rival.x))
            shift = np.fmin(np.abs(_reading(rival, spectra) - ours), _NEARBY * np.abs(c))
            variance += weight * (shift**2 + np.fmin(own, LARGE_DEPARTURE * np.abs(c)) ** 2)
    return np.sqrt(variance)


def of_the_choice(fit: Fit, ranking: list[Circuit], barred: list[Circuit], spectra: Spectra) -> Fit:
    """The first of ``ranking`` was chosen. ``barred`` are circuits with other leads than the user named.

    Those are the user's knowledge, so only a clearly better circuit speaks against them.
    """
    chosen, rivals = ranking[0], [each for each in ranking[1:] if not each.impossible]
    doubted = fit.doubted({"choice of circuit": _spread(chosen, rivals, spectra, fit.c)})
    better = [each for each in barred if not each.impossible and behind(each, chosen) < -ALIKE]
    for rival in better + [each for each in rivals if behind(each, chosen) < ALIKE]:
        shift = _reading(rival.fit, spectra) - _reading(chosen.fit, spectra)
        # Another account of the device's own loss moves the leads a little, and the band can hold that.
        has_our_leads = rival.fit.biases.model.layout.leads == chosen.fit.biases.model.layout.leads
        least = (_NEARBY if has_our_leads else LARGE_DEPARTURE) * np.abs(fit.c)
        if (disputed := np.abs(shift) > np.maximum(least, 3 * fit.sigma)).any():
            row = int(np.argmax(np.where(disputed, fit.c, -np.inf)))
            models = chosen.fit.biases.model, rival.fit.biases.model
            words = findings.dispute(*models, spectra.vg[row], fit.c[row], shift[row], rival in better)
            causes = (
                {"contradicted": disputed | (disputed.mean() > _MOSTLY)}
                if rival in better
                else {"two-circuits": disputed}
            )
            return replace(doubted.doubted(causes=causes), findings=(*fit.findings, words))
    return doubted
