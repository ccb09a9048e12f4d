"""What the fit found, in plain words."""

from collections.abc import Iterable, Mapping

import numpy as np

from spicecv.circuit.elements.element import Element
from spicecv.core.results import Parameter
from spicecv.core.units import engineering, listed
from spicecv.inverse.capacitor.biases import NOTABLE_LAG, BiasFit
from spicecv.inverse.capacitor.model import Model
from spicecv.inverse.flags import bias_range

_NOTABLE_DISPERSION = 0.05  # percent a decade: about the least that a meter's own calibration lets it show


def _in_words(model: Model, elements: Iterable[Element]) -> str:
    return listed(
        [words for each in elements if each.name in model.layout.parts and (words := each.words(model.values))]
    )


def _leads(model: Model) -> str:
    return _in_words(model, model.layout.leads) or "no parasitics but those given"


def dispersion(fit: BiasFit) -> dict[str, Parameter]:
    """The fall of the plateau's capacitance with frequency, and its loss tangent in mid-band, without the leakage."""
    c, decades = fit.c[fit.plateau], np.log10(fit.spectra.omega[-1] / fit.spectra.omega[0])
    if not (len(c) and decades):
        return {}
    middle = c[:, c.shape[1] // 2]
    fall, loss = 100 * np.log(np.abs(c[:, 0].real / c[:, -1].real)) / decades, -middle.imag / middle.real
    scatter = fit.scatter * fit.spectra.meter_error
    of_fall = float(np.hypot(fall.std(), 100 * scatter / decades))
    return {
        "dispersion": Parameter(float(np.median(fall)), of_fall, "%/decade"),
        "loss_tangent": Parameter(float(np.median(loss)), float(np.hypot(loss.std(), scatter)), ""),
    }


def describe(fitted: Mapping[str, Parameter], fit: BiasFit, chose_leads: bool) -> list[str]:
    lines = [f"{'The data show' if chose_leads else 'As asked, the circuit has'} {_leads(fit.model)}."]
    if own := _in_words(fit.model, fit.model.layout.device):
        lines.append(f"The device behaves as with {own}.")
    if "dispersion" in fitted and fitted["dispersion"].value > _NOTABLE_DISPERSION:
        lines.append(
            f"On the plateau the capacitance falls by {fitted['dispersion'].value:.2g} % a decade of frequency, with a "
            f"loss tangent of {fitted['loss_tangent'].value:.2g}."
        )
    lagging = (fit.lagging_share > NOTABLE_LAG) & ~(fit.plateau & fit.is_anchored)
    lagging[1:-1] &= lagging[:-2] | lagging[2:]  # one bias alone can be chance
    if lagging.any():
        lines.append(
            f"Interface traps or minority carriers lag behind the signal {bias_range(fit.spectra.vg[lagging])}."
        )
    return lines


def no_circuit(fit: BiasFit) -> str:
    return (
        f"No capacitor's circuit describes these readings: the best misses them by "
        f"{100 * np.nanmedian(fit.spectra.misfit(fit.y)):.2g} %. The device may have broken down, or changed from one "
        "frequency's sweep to the next. Measure a fresh one over a smaller range of bias."
    )


def dispute(ours: Model, theirs: Model, vg: float, c: float, shift: float, theirs_is_better: bool) -> str:
    """Both circuits and both values at one bias, and what would decide."""
    both = (
        f"At {vg:g} V the capacitance is {engineering(c, 'F', 3)} with {_leads(ours)}, but "
        f"{engineering(c + shift, 'F', 3)} with {_leads(theirs)}."
    )
    if theirs_is_better:
        return f"{both} The second circuit suits the whole sweep far better; --fit auto would take it."
    differing, higher = ours.layout.parts ^ theirs.layout.parts, 3 * ours.layout.omega[-1] / (2 * np.pi)
    if "c_stray" in differing:
        remedy = "a reading with the probes lifted (--open) would decide, and so would a sweep on into depletion"
    elif "contact" in differing:
        remedy = "a capacitor of another area on the same chuck would decide, since the contact would stay the same"
    else:
        remedy = f"a reading of a short (--short) would decide, and so would one at {engineering(higher, 'Hz', 1)}"
    return f"{both} The two circuits fit alike: {remedy}."
