"""Equivalent oxide thickness, by fitting the theory of a gate stack to a C-V curve."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from typing_extensions import Unpack

from spicecv.core.accepted import Source
from spicecv.core.errors import InputError
from spicecv.core.keywords import OxideJobKeywords
from spicecv.core.limits import USUAL_FREQUENCY
from spicecv.core.progress import now_doing
from spicecv.core.settings import GateMaterial, OxideJob, Reading
from spicecv.core.signatures import takes
from spicecv.extract.oxide.stack_fit import CurveData, best_trial, parameters_of, with_gate
from spicecv.extract.oxide.with_traps import allowing_for_traps
from spicecv.extract.traps.curves import Curves
from spicecv.inverse.result import Reconstruction
from spicecv.inverse.store import load, result_file
from spicecv.io.meaning.checks import check_area, refuse_absurd_area
from spicecv.io.meaning.masks import kept
from spicecv.io.measurement import Measurement
from spicecv.io.read import read_source
from spicecv.numerics.arrays import groups
from spicecv.physics.oxide_fit import OxideFit
from spicecv.physics.semiconductors import semiconductor_of, theory_temperature
from spicecv.physics.silicon import EPS_OX
from spicecv.physics.stack import GateStack, electrostatics, layers_of

_CURVES = {"gg": "low-frequency", "gb": "high-frequency", "gc": "gate-to-channel"}
_SHAPE_ERROR = 2e-3  # of the peak: no real curve follows an ideal one more closely
_POOR_FIT = 0.03


def _from_reconstruction(result: Reconstruction, job: OxideJob) -> tuple[CurveData, Curves, OxideJob, list[str]]:
    stated: dict[str, Any] = {
        name: getattr(job, name) or result.options.get(name)
        for name in ("type", *(item.name for item in fields(GateMaterial)))
    }
    # gc is also what a reconstruction assumes when told nothing, so it counts only beside an Id-Vg file.
    terminals = result.options["terminals"] if "idvg" in result.inputs or result.options["terminals"] != "gc" else None
    job = replace(job, **stated, area=job.gate_area or result.area, terminals=job.terminals or terminals)
    if result.peak is None:
        raise InputError(
            f"{result.inputs['cv']['path']}: no point on the plateau is trusted, and the rest of the curve does not "
            "show the oxide; see the reconstruction's warnings"
        )
    points = Measurement({"vg_V": result.vg, "frequency_Hz": result.frequency}, result.sweep, result.flag)
    result = replace(result, flag=np.where(kept(points, job.part(Reading)), result.flag, "excluded"))
    keep = result.trusted
    noise = np.minimum(result.error_budget["meter"], result.c_sigma)[keep]
    data = CurveData(
        result.inputs["cv"]["path"],
        result.vg[keep],
        result.c[keep],
        noise,
        np.sqrt(result.c_sigma[keep] ** 2 - noise**2),
    )
    return data, Curves.of(result, result.sweep.min()), job, []


def _from_measurement(source: Source, job: OxideJob) -> tuple[CurveData, Curves, OxideJob, list[str]]:
    measured = read_source(source, job.part(Reading))
    header, warnings = measured.metadata, list(measured.warnings)
    job = replace(
        job,
        type=job.type or header.get("type"),
        terminals=job.terminals or header.get("terminals"),
        temperature=job.temperature or header.get("temperature_K"),
        area=job.gate_area or header.get("area_m2"),
    )
    warnings += check_area(measured, job.area)
    measured = measured.usable()
    measured.require("cm_F")
    if "frequency_Hz" in measured:
        loss = (
            np.abs(measured.admittance.real / (measured.admittance.imag + 1e-300))
            if "gm_S" in measured
            else 0 * measured["cm_F"]
        )
        blocks = groups(measured["frequency_Hz"])
        rows = min(blocks, key=lambda rows: np.quantile(loss[rows], 0.9))
        if len(blocks) > 1:
            warnings.append(
                f"{measured.name}: took {measured['frequency_Hz'][rows[0]]:g} Hz, the frequency with the least loss"
            )
        if (worst := np.quantile(loss[rows], 0.9)) > 0.1:
            warnings.append(
                f"{measured.name}: the loss is high (D = {worst:.2g}), so the meter's Cm may be well below the true "
                "capacitance and this EOT too thick; use `spicecv reconstruct --eot`"
            )
        measured = measured.select(rows)
    sigma = measured.columns.get("c_sigma_F", np.zeros(len(measured)))
    first = measured.select(measured.sweep == measured.sweep.min())
    vg, rows = np.unique(first["vg_V"], return_index=True)
    frequency = first.columns.get("frequency_Hz", [USUAL_FREQUENCY])[0]
    curves = Curves.at_one_frequency(measured.name, vg, first["cm_F"][rows], frequency, _SHAPE_ERROR)
    data = CurveData(measured.name, measured["vg_V"], measured["cm_F"], sigma, 0 * sigma)
    return data, curves, job, list(dict.fromkeys(warnings))


def fit_oxide(source: Source, job: OxideJob) -> OxideFit:
    source = load(file) if (file := result_file(source)) else source
    data, curves, job, warnings = (
        _from_reconstruction(source, job) if isinstance(source, Reconstruction) else _from_measurement(source, job)
    )
    job = replace(job, model=semiconductor_of(job).model_for(job.model))
    if not job.area:
        raise InputError(f"{data.name}: a thickness needs the gate's size; give --area, or --width and --length")
    if job.gate == "metal" and job.gate_doping:
        raise InputError("--gate metal has no doping; leave out --gate-doping")
    if len(np.unique(data.vg)) < 8 or np.median(data.c) <= 0:
        raise InputError(f"{data.name}: an EOT fit needs 8 or more trusted biases with a positive capacitance")
    refuse_absurd_area(data.name, float(data.c.max()), job.area)
    warnings += theory_temperature(job.temperature)[1]
    order = np.argsort(data.vg, kind="stable")
    noise = np.hypot(data.noise, _SHAPE_ERROR * data.c.max())
    data = CurveData(data.name, data.vg[order], *(values[order] / job.area for values in (data.c, noise, data.drift)))
    now_doing("fitting the oxide")
    polarities = {"nmos": (1,), "pmos": (-1,), None: (1, -1)}[job.type]
    with np.errstate(all="ignore"):
        trial = best_trial(data, job, polarities)
        if (
            job.type
            and trial.misfit > _POOR_FIT
            and best_trial(data, job, (-trial.polarity,)).misfit < trial.misfit / 3
        ):
            raise InputError(
                f"{data.name}: the curve runs the wrong way for {job.type}; "
                "give the other --type, or --flip-bias if the bias was applied to the substrate"
            )
        trial, gate_doubt, notes = with_gate(trial, job)
        if job.model == "schrodinger":
            trial = replace(trial, model=job.model).fitted()
        parameters, undetermined = parameters_of(trial, job.area, gate_doubt)
    if job.type and job.terminals is None and trial.terminals == "gc" and data.c.min() > 0.01 * data.c.max():
        notes.append("this was read as a gate-to-channel curve; if it is a capacitor's, check --type and --flip-bias")
    if job.model == "quantum" and parameters["doping"].sigma is not None and parameters["doping"].value > 3e24:
        notes.append(
            "the fast quantum correction is checked up to 2e18 cm-3; at this doping, compare with --model schrodinger"
        )
    if job.type is None:
        notes.append("no --type was given, so the body's polarity is taken from the curve's shape")
    if trial.misfit > _POOR_FIT:
        notes.append(
            f"the theory misses the curve by {trial.misfit:.1%} of its peak, so these values are not to be trusted; "
            "uneven doping, leakage, the wrong --semiconductor or a parasitic (--fit-offset) can do that"
        )
    ideal = OxideFit(
        model=job.model,
        type="nmos" if trial.polarity > 0 else "pmos",
        gate="poly" if "gate_doping" in trial.values else "metal",
        curve=_CURVES[trial.terminals],
        parameters=parameters,
        misfit=trial.misfit,
        warnings=(*warnings, *notes, *undetermined),
        vg=data.vg,
        c=data.c * job.area,
        c_theory=trial.theory(trial.values) * job.area,
    )
    with np.errstate(all="ignore"):
        return allowing_for_traps(ideal, curves, job, warnings)


@takes(OxideJob)
def eot(source: Source, **options: Unpack[OxideJobKeywords]) -> OxideFit:
    """Fit EOT, flat-band voltage and dopings to a C-V curve: a measurement, a reconstruction, or a result's folder."""
    return fit_oxide(source, OxideJob.parse(options))


def thickness_at(capacitance_per_area: float, vg: float, like: GateStack) -> float:
    """The EOT at which a stack otherwise ``like`` this one has that capacitance at that one bias."""

    def gap(nanometres: float) -> float:
        stack = replace(like, layers=layers_of((("sio2", nanometres * 1e-9),)))
        return float(electrostatics(stack, np.array([vg])).cgg[0]) / capacitance_per_area - 1

    cet = EPS_OX / capacitance_per_area * 1e9
    return brentq(gap, cet / 3, cet) * 1e-9
