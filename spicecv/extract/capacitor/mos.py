"""A MOS capacitor, or a film under a gate: from the physical fit to the analysis."""

from dataclasses import replace
from functools import partial

import numpy as np

from spicecv.core.results import Parameter
from spicecv.core.settings import CapacitorJob
from spicecv.core.units import engineering
from spicecv.extract.capacitor import body, diagnosis, quantities
from spicecv.extract.capacitor.result import CapacitorAnalysis, FittedCurves, StraightLine
from spicecv.extract.traps.accounts import Belief, by_name, fit_physical
from spicecv.extract.traps.curves import Curves
from spicecv.extract.traps.density import is_reached, semiconductor_loss, trap_densities
from spicecv.extract.traps.fit import PhysicalFit
from spicecv.extract.traps.start import mos_of
from spicecv.inverse.problem import Tolerances
from spicecv.numerics.arrays import Array, rms

Sweep = tuple[Array, Array]  # rising biases, and a reading at each
# How much closer a fit that makes no sense must be, to rule out a film. Set with abilities switched off.
_FAILED = 1.5


def _fitted_curves(fit: PhysicalFit) -> FittedCurves:
    curves, is_inverted = fit.own_curves, fit.sigmas.is_inverted
    shown = (is_reached(fit) & ~is_inverted)[:, None]
    losses = (
        np.where(shown, semiconductor_loss(each, fit.state)[0], np.nan)
        for each in (curves, replace(curves, y=fit.fitted_reading))
    )
    was_fitted = ~is_inverted[:, None] | (np.arange(len(curves.omega)) == curves.top[:, None])
    return FittedCurves(curves.vg, fit.curves.y, np.where(was_fitted, fit.fitted_reading, np.nan), is_inverted, *losses)


def _believed(curves: Curves, job: CapacitorJob, area: float, kinds: tuple[str, ...]) -> Belief:
    """Of the kinds that the shape allows, the one that follows the curve more closely. A film must also make sense."""
    found: list[Belief] = []
    for kind in kinds:
        build = partial(
            mos_of,
            job,
            curves,
            area,
            job.model,
            dielectric=job.dielectric,
            thickness=job.thickness,
            is_film=kind == "film",
        )
        found.append(fit_physical(build, curves, Tolerances.from_options(job).phase))
        if kind == "mos" and body.leaves_no_doubt(found[-1]):  # a film can mimic a lightly doped body
            break

    def distance(belief: Belief) -> tuple[bool, float]:
        is_described, fit = body.is_described(belief), belief.best
        miss = rms(np.clip(fit.c_misses, -1, 1))
        return fit.mos.body.is_film and not is_described, miss * (1 if is_described else _FAILED)

    return min(found, key=distance)


def as_mos(
    blank: CapacitorAnalysis,
    sweeps: list[Curves],
    job: CapacitorJob,
    area: float,
    ig: Sweep | None,
    kinds: tuple[str, ...],
) -> CapacitorAnalysis:
    curves, gain_error = sweeps[0], Tolerances.from_options(job).gain
    belief = _believed(curves.thinned(), job, area, kinds)
    fit, is_film = belief.best, belief.best.mos.body.is_film
    at_flat_band = float(np.interp(fit.state.flat_band, curves.vg, curves.c))
    shift = quantities.hysteresis(curves, sweeps[1], at_flat_band) if len(sweeps) > 1 else {}
    # What moves the curve between two sweeps also moves it within one, unless slow traps account for that.
    drift = abs(shift["hysteresis"].value) / 2 if shift and "slow" not in belief.parts else 0.0
    if not (found := quantities.electrostatic(belief, gain_error, drift, quantities.gate_is_known(job))):
        eot = quantities.limits(curves, area, job)[0]
        line = (
            "No uniform capacitor describes these curves well enough to give its values. Their top shows that the EOT "
            f"is at most {engineering(eot, 'm', 2)}. Sweep further into accumulation, and to a higher frequency."
        )
        return replace(blank, diagnosis=(line, *blank.diagnosis), warnings=(*blank.warnings, line))
    vfb, has_doping, traps = found["vfb"], found["doping"].sigma is not None, blank.traps
    if is_film:
        found |= body.full_depletion(belief, has_doping)
    else:
        traps = trap_densities(belief, found, body.is_described(belief))
        found |= quantities.of_the_traps(belief, traps)
    found = quantities.with_permittivity(found, job.thickness) | quantities.leakage(curves, area, vfb.value, ig)
    if job.work_function and vfb.sigma:
        found["oxide_charge"] = quantities.oxide_charge(fit, vfb, job.work_function)
    if curves.quasi_static is not None:
        (gain,), (sigma,) = belief.of(by_name("gain"))
        found["gain"] = Parameter(float(1 + gain), float(sigma), "")
    profile = body.profile_of(belief, quantities.doping_doubts(fit, gain_error, drift)) if has_doping else blank.doping
    analysis = replace(
        blank,
        kind="film" if is_film else "mos" if body.is_described(belief) or job.kind else "unknown",
        parameters=found | shift | dict(blank.parameters) | quantities.further_leads(belief),
        traps=traps,
        doping=profile,
        doping_is_even=profile.is_even if has_doping else None,
        minority=body.minority_of(belief) if has_doping else None,
        type="nmos" if curves.polarity > 0 else "pmos",
        model=fit.mos.body.model,
        misfit=fit.misfit,
        curves=_fitted_curves(fit),
        straight=None
        if is_film
        else StraightLine(fit.curves.vg, fit.curves.c**-2.0, (fit.curves.c * (1 + fit.c_misses)) ** -2.0),
    )
    return replace(
        analysis,
        diagnosis=(*diagnosis.of_a_mos(analysis, belief, job), *blank.diagnosis),
        warnings=(*blank.warnings, *diagnosis.warnings_of(analysis, belief, job)),
    )
