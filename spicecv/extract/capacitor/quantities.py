"""The numbers that people measure MOS capacitors for, each with all of its uncertainty."""

from collections.abc import Mapping

import numpy as np
from scipy.integrate import cumulative_trapezoid

from spicecv.circuit.elements.dielectric import QUOTED_AT
from spicecv.core.results import Parameter
from spicecv.core.settings import GateMaterial
from spicecv.extract.capacitor import body
from spicecv.extract.traps.accounts import Belief, by_name
from spicecv.extract.traps.curves import Curves
from spicecv.extract.traps.density import BEST_METHODS, TrapDensity
from spicecv.extract.traps.fit import PhysicalFit
from spicecv.extract.traps.priors import SWEEP_FOLDS
from spicecv.extract.traps.reading import e_fold
from spicecv.inverse.choice import COVERS
from spicecv.inverse.result import Reconstruction
from spicecv.numerics.arrays import Array, point_noise
from spicecv.physics.semiconductors import semiconductor_of
from spicecv.physics.silicon import EPS_OX, Q
from spicecv.physics.stack import MATERIALS, USUAL_GATE_DOPING, GateStack
from spicecv.physics.traps import PER_CM2, PER_CM3

# What the theory's constants leave open.
_ACCUMULATION_ERROR = 0.15  # of the accumulation layer's share of 1/C
_FLAT_BAND_ERROR, _AFFINITY_ERROR = 0.008, 0.1  # volts
_DECAY_ERROR = 0.15  # of kappa, which Nbt is in proportion to
_SPEED_ERROR, _FLUCTUATION_ERROR = 0.3, 0.1  # of the thermal speed, which is a round figure; kT/q
# The usual place to quote a leakage, in volts past flat band; and a share of it, for drift and the series drop.
_LEAKAGE_OVERDRIVE, _LEAKAGE_ERROR = 1.0, 0.05
# Set on benchmarks/devices.py, with abilities switched off, and on the real capacitors of docs/validation.md.
_FLAT_BAND_BY_MISFIT = 8.0  # a missed curve can be fitted in several ways: as a share of the volts that it falls over
_ANYWHERE = 0.3  # of those volts, for a flat band that may lie anywhere among them
_UNDETERMINED_COX = 0.25  # one sigma, as a share
_FALLING = (0.1, 0.9)  # of the curve's height
_AROUND_FLAT_BAND = np.linspace(0.85, 1.1, 6)  # times the capacitance there
_READ_BETWEEN = 0.02  # of a step of the bias, to which a shift can be read
_LEADS = {"rs": "rs", "contact_r": "r_contact", "contact_c": "c_contact", "c_stray": "c_stray"}


def _shared(belief: Belief, name: str) -> tuple[float, float]:
    value, sigma = belief.of(by_name(name))
    return float(value[0]), float(sigma[0])


def gate_is_known(options: GateMaterial) -> bool:
    """On silicon, a gate that nobody named may be metal or poly."""
    return bool(options.gate or options.gate_doping) or semiconductor_of(options).name != "si"


def gain_doubt(fit: PhysicalFit, stated: float) -> float:
    """Where two instruments disagree, the quasi-static one is followed, but either may be the wrong one."""
    return float(np.hypot(stated, fit.state.values.get("gain", 0.0) / 2))


def _poly_doubt(fit: PhysicalFit) -> float:
    """Half of the share of 1/Cox that a poly gate would pass for in accumulation."""
    state, stack = fit.state, GateStack(fit.mos.body.even, (), USUAL_GATE_DOPING)
    charge = state.at(state.depletion.charge).min() * np.array([1 + 1 / 100, 1])
    return float(state.cox * np.diff(stack.gate_drop(charge))[0] / np.diff(charge)[0] / 2)


def other_cox(fit: PhysicalFit) -> float | None:
    """Cox by an account that gives the very same readings, if there is one.

    A contact has the impedance of a layer of the dielectric that conducts, and that may be the thinner of two. A film's
    floor may be its own capacitance, in series, and no stray.
    """
    values = fit.state.values
    if fit.mos.body.is_film:
        return values["cox"] + values.get("c_stray", 0.0)
    if values.get("c_contact", 0.0) > values["cox"] and fit.curves.may_have_a_layer:
        return 1 / (1 / values["cox"] + 1 / values["c_contact"])
    return None


def falling_volts(curves: Curves) -> float:
    height = (curves.falling_c - curves.falling_c.min()) / np.ptp(curves.falling_c)
    return float(np.gradient(curves.vg)[(height > _FALLING[0]) & (height < _FALLING[1])].sum())


def doping_doubts(fit: PhysicalFit, gain_error: float, drift: float) -> body.Doubts:
    """``drift`` is the volts by which the curve may have moved while it was swept."""
    return body.Doubts(2 * gain_doubt(fit, gain_error), 2 * drift / max(falling_volts(fit.curves), fit.state.kt))


def electrostatic(belief: Belief, gain_error: float, drift: float, knows_the_gate: bool) -> dict[str, Parameter]:
    """Cox, EOT, doping and flat band. Empty if not even Cox is determined."""
    fit, (cox, cox_sigma) = belief.best, _shared(belief, "cox")
    state, gain = fit.state, gain_doubt(fit, gain_error)
    accumulated = _ACCUMULATION_ERROR * state.cox * float(state.elastance.min())
    missed = max(fit.misfit / 2, abs(np.median(fit.c_misses[np.argsort(fit.curves.smooth_c)[-3:]])))
    shared = float(np.linalg.norm([accumulated, gain, 0.0 if knows_the_gate else _poly_doubt(fit)]))
    of_cox = float(np.linalg.norm([cox_sigma / cox, missed, shared]))
    if len(fit.curves.omega) == 1:  # a dielectric that creeps is not the same at the frequency that it is quoted at
        folds = abs(np.log(fit.curves.omega[0] / QUOTED_AT)) / SWEEP_FOLDS
        of_cox = float(np.hypot(of_cox, folds * np.hypot(*_shared(belief, "creep"))))
    if body.is_contrived(belief):
        of_cox = float(np.hypot(of_cox, COVERS * state.values["c_stray"] / cox))
    if not of_cox < _UNDETERMINED_COX:
        return {}
    ratio = (other_cox(fit) or cox) / cox
    eot = EPS_OX / state.cox
    found = {
        "cox": Parameter(cox, cox * float(np.hypot(of_cox, COVERS * (ratio - 1))), "F"),
        "eot": Parameter(eot, eot * float(np.hypot(of_cox, COVERS * (1 / ratio - 1))), "m", shared=eot * shared),
    }
    doping = body.mean_doping(belief, doping_doubts(fit, gain_error, drift))
    vfb, vfb_sigma = belief.of(lambda each: (each.state.flat_band, each.state.flat_band_change(each.priors.columns)))
    by_misfit = falling_volts(fit.curves) * min(_FLAT_BAND_BY_MISFIT * fit.missed + fit.mos.out_of_range, _ANYWHERE)
    sigma = float(np.linalg.norm([vfb_sigma[0], _FLAT_BAND_ERROR, by_misfit, drift]))
    is_known = body.is_described(belief) and (doping.sigma is not None or not fit.mos.body.is_film)
    return found | {
        "vfb": Parameter(float(vfb[0]), sigma if is_known else None, "V", shared=_FLAT_BAND_ERROR),
        "doping": doping,
    }


def limits(curves: Curves, area: float, options: GateMaterial) -> tuple[float, float]:
    """The most that the EOT and the doping can be, from the curve's ends alone."""
    c, material = curves.falling_c / area, semiconductor_of(options)
    width = material.eps * (1 / c.min() - 1 / c.max())
    return float(EPS_OX / c.max()), float(2 * material.eps * np.ptp(curves.vg) / (Q * width**2))


def of_a_dielectric(cox: Parameter, area: float, thickness: float | None) -> dict[str, Parameter]:
    eot = EPS_OX * area / cox.value
    return with_permittivity({"cox": cox, "eot": Parameter(eot, eot * (cox.sigma or 0.0) / cox.value, "m")}, thickness)


def with_permittivity(found: Mapping[str, Parameter], thickness: float | None) -> dict[str, Parameter]:
    if not thickness:
        return dict(found)
    eot = found["eot"]
    value = MATERIALS["sio2"].permittivity * thickness / eot.value
    return {**found, "permittivity": Parameter(value, value * (eot.sigma or 0.0) / eot.value, "")}


def oxide_charge(fit: PhysicalFit, vfb: Parameter, work_function: float) -> Parameter:
    """The sheet at the interface that would explain the flat band, in elementary charges."""
    state, even = fit.state, fit.mos.body.even
    from_majority = float(state.ideal.energy_at(state.potential - state.bending)[0])
    below_conduction = even.material.band_gap(even.temperature) - from_majority if even.polarity > 0 else from_majority
    ideal, per_volt = work_function - even.material.affinity - below_conduction, state.cox / (Q * PER_CM2)
    return Parameter(
        per_volt * (ideal - vfb.value), per_volt * float(np.hypot(vfb.sigma or 0.0, _AFFINITY_ERROR)), "cm-2"
    )


def of_the_traps(belief: Belief, traps: TrapDensity) -> dict[str, Parameter]:
    """Dit is quoted in the middle of the energies that the best method at hand reaches."""
    found, fit = {}, belief.best
    for method in BEST_METHODS:
        if (rows := traps.trusted(method)).size:
            row = rows[len(rows) // 2]
            found["dit"] = Parameter(float(traps.dit[row]), float(traps.sigma[row]), "cm-2 eV-1")
            found["dit_energy"] = Parameter(round(float(traps.energy[row]), 3), 0.0, "eV")
            break
    if traps.trusted("circuit").size and len(fit.curves.omega) > 1:
        (section, section_sigma), (spread, spread_sigma) = (
            _shared(belief, "cross_section"),
            _shared(belief, "fluctuation"),
        )
        found["cross_section"] = Parameter(section, float(np.hypot(section_sigma, _SPEED_ERROR * section)), "m2")
        whole = fit.state.fluctuation
        found["fluctuation"] = Parameter(
            whole,
            float(np.hypot(spread_sigma * max(spread, 0) / (whole + 1e-9), _FLUCTUATION_ERROR * max(whole, 1))),
            "kT/q",
        )
    if "border_traps" in fit.state.values and body.is_described(belief):
        nbt, sigma = (
            each / (fit.mos.area * Q * PER_CM3 * e_fold(fit.state)) for each in _shared(belief, "border_traps")
        )
        sigma = float(np.linalg.norm([sigma, _DECAY_ERROR * nbt, min(nbt, 0)]))
        is_seen = nbt > 3 * sigma
        found["nbt"] = Parameter(nbt * is_seen + 0.0, sigma if is_seen else float(np.hypot(sigma, nbt)), "cm-3 eV-1")
    return found


def hysteresis(first: Curves, second: Curves, level: float) -> dict[str, Parameter]:
    """How far the second sweep lies from the first, around the capacitance ``level``."""

    def biases(curves: Curves) -> Array:
        falling = np.minimum.accumulate(curves.c[:: first.polarity])
        return np.interp(-level * _AROUND_FLAT_BAND, -falling, curves.vg[:: first.polarity], np.nan, np.nan)

    shifts = biases(second) - biases(first) if len(second.vg) > 2 else np.empty(0)
    if (shifts := shifts[np.isfinite(shifts)]).size < 3:
        return {}
    sigma = np.hypot(shifts.std(), _READ_BETWEEN * np.median(np.diff(first.vg)))
    return {"hysteresis": Parameter(float(shifts.mean()), float(sigma), "V")}


def leakage(curves: Curves, area: float, vfb: float, measured: tuple[Array, Array] | None) -> dict[str, Parameter]:
    """A volt into accumulation, or as far as the sweep goes. From Ig, or else from the fitted conductance."""
    if measured:
        vg, current = measured
        floor = point_noise(current)
    elif len(curves.omega) > 2 and curves.vg[0] <= 0 <= curves.vg[-1]:
        vg, current = curves.vg, cumulative_trapezoid(curves.leakage, curves.vg, initial=0)
        current = current - np.interp(0, vg, current)
        floor = 10 * curves.meter_error * curves.omega[0] * curves.c.max()  # slow loss passes for leakage
    else:
        return {}
    bias = float(np.clip(vfb - curves.polarity * _LEAKAGE_OVERDRIVE, vg[0], vg[-1]))
    density = abs(float(np.interp(bias, vg, current))) / area
    sigma = float(np.hypot(_LEAKAGE_ERROR * density, floor * (1 if measured else abs(bias)) / area))
    return {"leakage": Parameter(density, sigma, "A/m2"), "leakage_vg": Parameter(round(bias, 2), 0.0, "V")}


def leads(result: Reconstruction) -> dict[str, Parameter]:
    """One that the search did not need is zero. One that was neither given nor looked for is left out."""
    was_sought = len(result.frequencies) > 2 and result.options["fit"] in ([], ["auto"]) and result.peak is not None
    found = {name: result.parameters[own] for name, own in _LEADS.items()}
    return {name: each for name, each in found.items() if was_sought or each.value}


def further_leads(belief: Belief) -> dict[str, Parameter]:
    """A stray that only the electrostatics show."""
    if "c_stray" not in belief.parts:
        return {}
    return {"c_stray": Parameter(*_shared(belief, "c_stray"), "F")}
