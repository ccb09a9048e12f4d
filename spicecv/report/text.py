"""Results in plain words and aligned tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spicecv.core.results import Parameter
from spicecv.core.units import aligned, counted, engineering, percent
from spicecv.extract.estimates import Estimates
from spicecv.inverse.convergence import Convergence
from spicecv.inverse.result import Reconstruction
from spicecv.numerics.arrays import groups
from spicecv.physics.oxide_fit import OxideFit
from spicecv.report.channel import channel_lines

# Field of a row: its heading, its unit, and the field with its sigma.
_COLUMNS = {
    "vd_V": ("Vd", "V", None),
    "vb_V": ("Vb", "V", None),
    "sweep": ("sweep", "", None),
    "length_m": ("length", "m", None),
    "vt_V": ("threshold", "V", "vt_sigma_V"),
    "subthreshold_slope_V_per_decade": ("slope", "V/decade", "subthreshold_slope_sigma_V_per_decade"),
    "delta_l_m": ("length reduction", "m", "delta_l_sigma_m"),
    "rsd_ohm": ("Rsd", "ohm", "rsd_sigma_ohm"),
    "rd_minus_rs_ohm": ("R_D - R_S", "ohm", "sigma_ohm"),
    "body_factor": ("body factor", "", "body_factor_sigma"),
    "leff_m": ("effective length", "m", "leff_sigma_m"),
    "rch_ohm": ("resistance", "ohm", "rch_sigma_ohm"),
    "sheet_ohm_per_square": ("per square", "ohm", None),
}


_AS_EXPECTED = dict.fromkeys(("meter_gain", "meter_phase", "dispersion", "loss_tangent"), 0.0)
_AS_EXPECTED |= dict.fromkeys(("sibling_conductance", "sibling_body_effect"), 1.0)
_IN_THE_FINDINGS = ("c_off", "threshold", "threshold_drift", "hysteresis", "loss_tangent", "rsd")  # of a long channel


def with_sigma(value: float | None, sigma: float | None, unit: str) -> str:
    return "n/a" if value is None else str(Parameter(value, sigma or 0.0, unit))


def _trusted_ranges(result: Reconstruction) -> str:
    texts = []
    for rows in groups(result.sweep):
        rows = rows[np.argsort(result.vg[rows])]
        runs = np.split(rows, np.flatnonzero(np.diff(result.trusted[rows])) + 1)
        spans = [
            " to ".join(f"{result.vg[row]:g}" for row in dict.fromkeys((run[0], run[-1])))
            for run in runs
            if result.trusted[run[0]]
        ]
        ending = " V and more" if len(spans) > 6 else " V"
        texts.append(", ".join(spans[:6]) + ending if spans else "none")
    return texts[0] if len(set(texts)) == 1 else "; ".join(f"sweep {k}: {text}" for k, text in enumerate(texts[:4], 1))


def oxide_lines(oxide: OxideFit) -> list[str]:
    names = {"cet": "capacitance-equivalent thickness", "vfb": "flat band", "doping": "substrate doping"}
    names |= {"gate_doping": "gate doping", "offset": "parasitic capacitance"}
    stretched = " stretched by traps or uneven doping" if oxide.with_traps else ""
    return [
        f"EOT {oxide.parameters['eot']}, by the {oxide.model} model with a {oxide.gate} gate"
        f" ({oxide.curve} curve{stretched}, misfit {percent(oxide.misfit)} of the peak).",
        *(f"  {label}: {oxide.parameters[name]}" for name, label in names.items() if name in oxide.parameters),
    ]


def verdict(result: Reconstruction) -> list[str]:
    """The capacitance, the EOT, which biases to trust, and what to measure next."""
    row = result.peak
    if row is None and result.trusted.any():
        lines = ["The top of the curve cannot be trusted, so its height is not known. The warnings say why."]
    elif row is None:
        lines = ["No point of this reconstruction can be trusted. The warnings say why, and what to change."]
    else:
        capacitance = with_sigma(result.c[row], result.c_sigma[row], "F")
        reading = f"{engineering(result.cm[row], 'F')} at {engineering(result.frequency[row], 'Hz')}"
        lines = [f"The capacitance reaches {capacitance} at {result.vg[row]:g} V, where the meter read {reading}."]
        plateau = np.flatnonzero(result.trusted & (result.c > 0.8 * result.c[row]))
        worst = plateau[np.argmin(result.cm[plateau] / result.c[plateau])]
        if (share := result.cm[worst] / result.c[worst]) < 0.95 * result.cm[row] / result.c[row]:
            reading = f"only {percent(share, 2)} of the true value" if share > 0 else "a negative capacitance"
            lines[0] += f" At {result.vg[worst]:g} V it read {reading}."
    lines += [*result.findings, *channel_lines(result)]
    if result.oxide:
        lines.append(oxide_lines(result.oxide)[0])
    if result.trusted.any():
        others = "" if result.trusted.all() else " The others have a flag in cv.csv."
        lines.append(f"Trust {result.trusted.sum()} of {len(result.vg)} points: {_trusted_ranges(result)}.{others}")
    return lines + [result.advice.text] if result.advice and result.advice.text else lines


def _is_news(name: str, found: Parameter) -> bool:
    """Whether a fitted value is worth a line. The report and result.json have them all."""
    if found.fixed or name not in _AS_EXPECTED:
        return not found.fixed
    return abs(found.value - _AS_EXPECTED[name]) > 2 * (found.sigma or np.inf)


def _is_told_or_usual(name: str, found: Parameter) -> bool:
    return name in _IN_THE_FINDINGS or (name == "body_factor" and abs(found.value - 1) < 2 * (found.sigma or np.inf))


def reconstruction_text(result: Reconstruction) -> str:
    fitted = [
        f"Fitted {name.replace('_', '-')}: {found}"
        for name, found in result.parameters.items()
        if _is_news(name, found) and not (result.method == "channel" and _is_told_or_usual(name, found))
    ]
    method = f"Method {result.method}, {counted(result.segments, 'segment')}, engine {result.engine}."
    return "\n".join(filter(None, [*verdict(result), result.rii_check, *fitted, method]))


def convergence_text(study: Convergence) -> str:
    rows = [
        (str(count), engineering(value, "F", 6), percent(change), percent(error))
        for count, value, change, error in zip(study.segments, study.value, study.change, study.error, strict=True)
    ]
    name = "C" if study.quantity == "c_F" else "Cm"
    return "\n".join(
        [
            aligned(("segments", f"{name} at {study.vg:g} V", "largest change", "largest error"), rows),
            f"Observed order {engineering(study.order, '', 3)}; extrapolated limit {engineering(study.limit, 'F', 6)}.",
            f"Use --segments {study.recommended} for {percent(study.tolerance)}."
            if study.recommended
            else "No count can be recommended.",
        ]
    )


def cell_of(row: Mapping[str, Any], name: str) -> str:
    return with_sigma(row[name], row.get(_COLUMNS[name][2] or ""), _COLUMNS[name][1])


def estimates_table(estimates: Estimates[Any]) -> tuple[list[str], list[list[str]], list[str]]:
    """Its heading, its rows, and each distinct warning as a numbered note."""
    rows = estimates.summary()
    notes = list(dict.fromkeys(warning for row in rows for warning in row["warnings"]))
    shown = [name for name in _COLUMNS if any(row.get(name) is not None for row in rows)]
    shown = [name for name in shown if name not in ("sweep", "length_m") or len({row[name] for row in rows}) > 1]
    cells = [
        [
            row["method"],
            *(cell_of(row, name) for name in shown),
            ", ".join(str(notes.index(warning) + 1) for warning in row["warnings"]),
        ]
        for row in rows
    ]
    heading = ["method", *(_COLUMNS[name][0] for name in shown), "notes"]
    return heading, cells, [f"{number}. {note}" for number, note in enumerate(notes, 1)]


def estimates_text(estimates: Estimates[Any]) -> str:
    heading, cells, notes = estimates_table(estimates)
    return "\n".join([aligned(heading, cells), *notes])
