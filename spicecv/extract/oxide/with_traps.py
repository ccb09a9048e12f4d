"""The EOT of a capacitor whose curve traps have stretched, by the physical model of ``spicecv capacitor``."""

from dataclasses import replace
from functools import partial

import numpy as np

from spicecv.core.settings import OxideJob
from spicecv.core.units import percent
from spicecv.extract.capacitor import shape
from spicecv.extract.capacitor.quantities import electrostatic, gate_is_known
from spicecv.extract.traps.accounts import fit_physical
from spicecv.extract.traps.curves import Curves
from spicecv.extract.traps.fit import POOR_FIT
from spicecv.extract.traps.start import mos_of
from spicecv.inverse.spectra import BIASES_FOR_A_SHAPE
from spicecv.physics.oxide_fit import OxideFit

# Set by trial on the real oxides of benchmarks/accuracy.py.
_NEEDS_TRAPS = 2e-3  # of the peak: the misfit of the ideal theory from which traps are tried
_MUST_GAIN = 2.0  # times less misfit


def allowing_for_traps(ideal: OxideFit, curves: Curves, job: OxideJob, notes: list[str]) -> OxideFit:
    """``ideal`` itself, unless traps explain the curve far better. ``notes`` are the warnings that hold for both."""
    is_plain = not (
        job.fit_offset or job.terminals in ("gc", "gg") or (ideal.gate == "poly" and not (job.gate or job.gate_doping))
    )
    if not (is_plain and job.area) or ideal.misfit < _NEEDS_TRAPS or len(curves.vg) < BIASES_FOR_A_SHAPE:
        return ideal
    curves, c = replace(curves, polarity=shape.polarity_of(curves)), curves.smooth_c
    is_high_frequency = min(c[0], c[-1]) < (c.min() + c.max()) / 2
    if not (is_high_frequency and "mos" in shape.kinds_of(curves)):
        return ideal
    curves = shape.oriented(curves, job.type).thinned()
    belief = fit_physical(partial(mos_of, job, curves, job.area, job.model), curves, curves.meter_error, job.doping)
    fit, found = belief.best, electrostatic(belief, curves.meter_error, 0.0, gate_is_known(job))
    if not found or _MUST_GAIN * fit.misfit > ideal.misfit:
        return ideal
    if job.doping:
        found["doping"] = replace(found["doping"], sigma=0.0, fixed=True)
    if not gate_is_known(job):
        notes = [
            *notes,
            "a metal gate is assumed, and half of what poly would change is in the uncertainty; give --gate",
        ]
    if fit.misfit > POOR_FIT:
        notes = [*notes, f"even with traps, the theory misses the curve by {percent(fit.misfit, 2)} of its peak"]
    kept = {name: ideal.parameters[name] for name in ("cet", "gate_doping") if name in ideal.parameters}
    return replace(
        ideal,
        type="nmos" if curves.polarity > 0 else "pmos",
        curve="high-frequency",
        parameters=kept | {name: found[name] for name in ("eot", "vfb", "doping")},
        misfit=fit.misfit,
        warnings=tuple(notes),
        vg=fit.curves.vg,
        c=fit.curves.c,
        c_theory=np.asarray(fit.curves.c * (1 + fit.c_misses)),
        with_traps=True,
    )
