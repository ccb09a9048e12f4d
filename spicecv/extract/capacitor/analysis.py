"""From a reconstruction to the capacitor's analysis."""

from dataclasses import replace

import numpy as np

from spicecv.core.errors import InputError
from spicecv.core.results import Parameter
from spicecv.core.settings import CapacitorJob
from spicecv.core.units import engineering, percent
from spicecv.extract.capacitor import diagnosis, quantities
from spicecv.extract.capacitor.result import CapacitorAnalysis, FittedCurves
from spicecv.extract.doping import DopingProfile, doping_profile
from spicecv.extract.traps.curves import Curves
from spicecv.extract.traps.density import TrapDensity, is_reached, semiconductor_loss, trap_densities
from spicecv.extract.traps.fit import FEWEST_BIASES, POOR_FIT, PhysicalFit, fit_physical
from spicecv.extract.traps.model import mos_of
from spicecv.inverse.problem import Tolerances
from spicecv.inverse.result import Reconstruction
from spicecv.io.meaning.checks import refuse_absurd_area
from spicecv.numerics.arrays import Array
from spicecv.physics.semiconductors import semiconductor_of, theory_temperature
from spicecv.physics.silicon import EPS_OX, thermal_voltage

Sweep = tuple[Array, Array]  # rising biases, and a reading at each
_FLAT = 0.93  # a curve whose least capacitance is above this share of its largest does not deplete
_FLAT_WITH_NO_PLATEAU = 0.7  # a dielectric between two metals may bow this much; a junction falls further
_NOTABLE_GAIN = 0.01


def _as_junction(blank: CapacitorAnalysis, curves: Curves, job: CapacitorJob, area: float) -> CapacitorAnalysis:
    gate, c = (curves.polarity * curves.vg)[:: curves.polarity], curves.c[:: curves.polarity] / area
    kt, doubt = thermal_voltage(job.temperature or 300.0), 2 * Tolerances.from_options(job).gain
    profile = doping_profile(gate, c, semiconductor_of(job).eps, kt, doubt=doubt)
    lines = [] if job.junction else ["The curve has no plateau, so it is read as a junction's, with no dielectric."]
    warnings = (
        []
        if job.junction
        else [
            f"{curves.name}: if this is a MOS capacitor, sweep on into accumulation, since its depths are too "
            "large by the dielectric's share; if it is a diode, --junction says so"
        ]
    )
    found = dict(blank.parameters)
    if (good := profile.flag == "").any():
        values, depths = profile.doping[good], profile.depth[good]
        found["doping"] = Parameter(
            float(np.median(values)), float(np.hypot(values.std(), np.median(profile.sigma[good]))), "m-3"
        )
        lines.append(
            f"The doping is {found['doping']} between {engineering(depths.min(), 'm', 2)} and "
            f"{engineering(depths.max(), 'm', 2)} deep; that sigma includes its change with depth."
        )
    lines = lines or ["The capacitance does not fall with the bias clearly enough to give a doping."]
    return replace(
        blank,
        parameters=found,
        doping=profile,
        diagnosis=(*lines, *blank.diagnosis),
        warnings=(*blank.warnings, *warnings),
    )


def _without_depletion(blank: CapacitorAnalysis, curves: Curves, job: CapacitorJob, area: float) -> CapacitorAnalysis:
    result = blank.reconstruction
    cox = float(np.median(curves.c))
    share = float(np.hypot(np.std(curves.c), np.median(result.c_sigma[result.trusted]))) / cox
    found = {
        "cox": Parameter(cox, share * cox, "F"),
        "eot": Parameter(EPS_OX * area / cox, share * EPS_OX * area / cox, "m"),
    }
    if job.thickness:
        found["permittivity"] = quantities.permittivity(found["eot"], job.thickness)
    line = (
        f"The capacitance hardly changes with the bias, as between two metals, so there is no flat band or doping to "
        f"find. At {engineering(result.frequencies[-1], 'Hz')} it is {found['cox']}, which is an EOT of {found['eot']}."
    )
    return replace(blank, parameters=found | dict(blank.parameters), diagnosis=(line, *blank.diagnosis))


def _fitted_curves(fit: PhysicalFit) -> FittedCurves:
    curves, state, area = fit.curves, fit.state, fit.mos.area
    fitted = fit.fitted_reading
    own = replace(curves, y=fitted)
    shown = (is_reached(state, curves.omega) & ~fit.is_inverted)[:, None]
    losses = (np.where(shown, semiconductor_loss(each, area, state.values["cox"])[0], np.nan) for each in (curves, own))
    return FittedCurves(curves.vg, curves.y, fitted, fit.is_inverted, *losses)


def _warnings_of(fit: PhysicalFit, found: dict[str, Parameter], job: CapacitorJob) -> list[str]:
    warnings = []
    if fit.misfit > POOR_FIT:
        warnings.append(
            f"the theory misses the curve by {percent(fit.misfit, 2)} of its peak, and the sigmas are widened for it; "
            "check --semiconductor and the area, and that the device did not change during the sweeps"
        )
    if fit.is_strained:
        warnings.append(
            "traps pin the surface, or the capacitor is not uniform, so flat band, doping and Dit are not determined; "
            "measure at higher frequencies or a lower temperature, and check --semiconductor"
        )
    elif found["doping"].sigma is None:
        warnings.append("the doping is not determined; sweep further into depletion, or check --area")
    if (gain := found.get("gain")) and abs(gain.value - 1) > max(_NOTABLE_GAIN, 2 * (gain.sigma or 0.0)):
        side = "under" if gain.value < 1 else "over"
        warnings.append(
            f"the high-frequency curve reads {percent(abs(gain.value - 1), 2)} {side} "
            "the quasi-static one, which is a gain error. It is scaled to the quasi-static one, and half of the gap "
            "is in the sigmas; check both meters on a standard capacitor"
        )
    if not job.dielectric and (nbt := found.get("nbt")) and nbt.value:
        warnings.append("the border traps' density is for SiO2, and would be half of that for HfO2; give --dielectric")
    if job.gate == "poly" and not job.gate_doping:
        warnings.append("this curve does not show the gate's doping, so 1e20 cm-3 is assumed; give --gate-doping")
    return warnings


def _as_mos(
    blank: CapacitorAnalysis, curves: Curves, job: CapacitorJob, area: float, ig: Sweep | None, has_loss: bool
) -> CapacitorAnalysis:
    result, tolerances = blank.reconstruction, Tolerances.from_options(job)
    curves.check_polarity(job.type)
    fit = fit_physical(
        mos_of(job, curves.polarity, area, job.model, job.dielectric, job.thickness), curves, tolerances.phase
    )
    if not (found := quantities.electrostatic(fit, tolerances.gain)):
        eot, most_doping = quantities.limits(fit)
        line = (
            f"No uniform capacitor describes these curves well enough to give its values. Their ends show that the EOT "
            f"is at most {engineering(eot, 'm', 2)} and the doping at most {engineering(most_doping, 'm-3', 1)}. "
            "Sweep further into accumulation, and to a higher frequency."
        )
        return replace(blank, diagnosis=(line, *blank.diagnosis), warnings=(*blank.warnings, line))
    doping = found["doping"]
    traps = trap_densities(fit, (found["cox"].sigma or 0.0) / area, doping.sigma or doping.value, has_loss)
    found |= quantities.of_the_traps(fit, traps) | quantities.leakage(curves, area, found["vfb"].value, ig)
    if job.thickness:
        found["permittivity"] = quantities.permittivity(found["eot"], job.thickness)
    if job.work_function:
        found["oxide_charge"] = quantities.oxide_charge(fit, found["vfb"], job.work_function)
    if len(sweeps := np.unique(result.sweep)) > 1:
        at_flat_band = float(np.interp(found["vfb"].value, curves.vg, curves.c))
        found |= quantities.hysteresis(curves, Curves.of(result, sweeps[1]), at_flat_band)
    if curves.quasi_static is not None:
        gain, sigma = fit.with_sigma(lambda state: 1 + state.values["gain"], by_range=True)
        found["gain"] = Parameter(float(gain[0]), float(sigma[0]), "")
    lines = diagnosis.of_the_stack(fit, found) + diagnosis.of_the_traps(found, traps, len(curves.omega))
    if not job.type:
        lines.append(
            "The body's type is taken from the curve's direction. If the bias was on the substrate it is the other "
            "one, and these values change; give --flip-bias."
        )
    return replace(
        blank,
        parameters=found | dict(blank.parameters),
        traps=traps,
        doping=blank.doping if fit.is_strained else quantities.profile_of(fit, tolerances.gain),
        type="nmos" if curves.polarity > 0 else "pmos",
        model=fit.mos.model,
        misfit=fit.misfit,
        diagnosis=(*lines, *diagnosis.of_the_rest(found), *blank.diagnosis),
        warnings=(*blank.warnings, *_warnings_of(fit, found, job)),
        curves=_fitted_curves(fit),
    )


def analyse(
    result: Reconstruction, job: CapacitorJob, quasi_static: Sweep | None, ig: Sweep | None, has_loss: bool
) -> CapacitorAnalysis:
    """Of the first sweep's trusted points."""
    curves, area = Curves.of(result, result.sweep.min()), result.area or 0.0
    kelvins, too_cold = theory_temperature(result.options["temperature"])
    job = replace(job, type=job.type or result.options["type"], temperature=kelvins)
    nothing = TrapDensity.joined([]), DopingProfile.empty(), semiconductor_of(job).name
    blank = CapacitorAnalysis(
        result,
        quantities.leads(result),
        *nothing,
        diagnosis=result.findings[:1],
        warnings=(*result.warnings, *too_cold),
    )
    if result.peak is None or len(curves.vg) < FEWEST_BIASES:
        reason = (
            "the top of the curve cannot be trusted"
            if result.peak is None
            else f"it needs {FEWEST_BIASES} trusted biases"
        )
        line = f"The capacitor was not analysed, because {reason}."
        return replace(blank, diagnosis=(line, *result.findings), warnings=(*blank.warnings, line))
    is_flat = curves.c.min() > (_FLAT if curves.reaches_a_plateau else _FLAT_WITH_NO_PLATEAU) * curves.c.max()
    if job.junction or not (is_flat or curves.reaches_a_plateau):
        return _as_junction(blank, curves, job, area)
    refuse_absurd_area(curves.name, float(curves.c.max()), area)
    if is_flat:
        return _without_depletion(blank, curves, job, area)
    if quasi_static:
        curves = replace(curves, quasi_static=(slow := np.interp(curves.vg, *quasi_static, np.nan, np.nan)))
        if np.isfinite(slow).sum() < FEWEST_BIASES:
            raise InputError(f"{curves.name}: the quasi-static curve covers other biases; check its sign and its file")
    return _as_mos(blank, curves, job, area, ig, has_loss)
