"""A capacitor's fit from end to end: choose the circuit, fit all biases, let the engine finish, and judge."""

from dataclasses import fields, replace

import numpy as np

from spicecv.circuit.elements.listing import lead_units
from spicecv.circuit.ladder import Parasitics
from spicecv.core.progress import now_doing
from spicecv.core.settings import FITTABLE
from spicecv.engines.engine import Engine
from spicecv.engines.numeric import NumpyEngine
from spicecv.inverse.capacitor import device_curve, doubts, findings
from spicecv.inverse.capacitor.biases import BiasFit
from spicecv.inverse.capacitor.branches import faded_out
from spicecv.inverse.capacitor.joint import STEPS_TO_FOLLOW, Joint
from spicecv.inverse.capacitor.model import Knowns
from spicecv.inverse.capacitor.search import Search, on_all_biases
from spicecv.inverse.choice import Parts
from spicecv.inverse.fit import LARGE_DEPARTURE, Fit, Referral
from spicecv.inverse.parameters import Posterior
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array, rms, spread_rows

_BRANCH_COUNTS, _AS_GOOD_AS_INFINITE = (5, 10, 20, 40), 120  # tests/circuit holds 40 to 0.5 % of the loss
_BY_CHANCE = 0.02  # of the biases, which may have a branch though the device has none: twenty times the odds of one
# These were set on benchmarks/speed.py, to keep the runs of ngspice few.
_BIASES_FOR_THE_COUNT = 24
_MOST_RUNS, _SAME_CORRECTION = 4, 0.03  # the latter in sigmas
_LAST_TOLERANCE = 2e-2  # of the pass through ngspice, which starts at numpy's optimum


def _ladder_y(fit: BiasFit, engine: Engine, segments: int) -> Array:
    return engine.capacitor(fit.model.circuit(fit.own, segments), fit.spectra.frequencies) * fit.model.meter


def _segments_for(fit: BiasFit) -> int:
    """The fewest branches a ladder whose error is lost in the data's own scatter."""
    some = fit.select(spread_rows(len(fit.rows), _BIASES_FOR_THE_COUNT))
    limit, scatter = _ladder_y(some, NumpyEngine(), _AS_GOOD_AS_INFINITE), fit.scatter * fit.spectra.meter_error
    close = (count for count in _BRANCH_COUNTS if rms(_ladder_y(some, NumpyEngine(), count) / limit - 1) < scatter / 2)
    return next(close, _BRANCH_COUNTS[-1])


def _finished_by(engine: Engine, joint: Joint, segments: int, **tolerance: float) -> Joint:
    """A pass of lmfit in which every residual is the engine's."""

    def with_engine(fit: BiasFit) -> BiasFit:
        for _ in range(_MOST_RUNS):
            solved = replace(fit, correction=_ladder_y(fit, engine, segments) - fit.walk.y * fit.model.meter)
            # Each bias was fitted with the last correction, so one that has changed calls for another turn.
            if not rms(np.nan_to_num(solved.residual - fit.residual)) > _SAME_CORRECTION:
                break
            fit = solved.descended(STEPS_TO_FOLLOW)
        return solved

    return joint.fitted(**tolerance, finish=with_engine)


def _as_fit(joint: Joint, posterior: Posterior, segments: int, chose_leads: bool) -> Fit:
    fit, posterior, model = joint.biases, replace(posterior, x=joint.x), joint.biases.model
    share = device_curve.reading_share(fit)
    c, noise = device_curve.capacitance(fit, share), device_curve.noise(fit, share)
    limit = _ladder_y(fit, NumpyEngine(), max(2 * segments, _AS_GOOD_AS_INFINITE))
    cut_finer = replace(fit, correction=limit - fit.walk.y * model.meter)
    errors = {
        "misfit": noise * np.sqrt(fit.scatter**2 - 1),
        "fitted parasitics": posterior.sigma_of(device_curve.by_shared_values(joint, share)),
        "segments": np.nan_to_num(c - device_curve.capacitance(cut_finer, share)),
        "gain": model.layout.knowns.gain * c,  # it scales the whole circuit, so no fit can see it
    }
    fitted = {name: each for name, each in posterior.parameters().items() if name in lead_units() and not each.fixed}
    fitted |= findings.dispersion(fit)
    if doubts.describes_the_plateau(fit) or not chose_leads:
        words = findings.describe(fitted, fit, chose_leads)
    else:
        words, fitted = [findings.no_circuit(fit)], {name: replace(each, sigma=None) for name, each in fitted.items()}
    leads: dict = {item.name: model.values[item.name] for item in fields(Parasitics) if item.name in model.values}
    found = Fit(
        c=c,
        g=fit.own[:, model.layout.names.index("leakage")],
        rch=np.zeros(len(c)),
        contact=np.zeros(len(c)),
        y=fit.y / model.meter,
        noise=noise,
        errors=errors,
        parasitics=Parasitics(**leads),
        segments=segments,
        circuit=model.circuit(fit.own, segments),
        causes={"too-few-segments": np.abs(errors["segments"]) > LARGE_DEPARTURE * np.abs(c)},
        fitted=fitted,
        findings=tuple(words),
        y_device=device_curve.device_admittance(fit, share),
    )
    return doubts.of_the_plateau(found, fit)


def fit_capacitor(
    spectra: Spectra, knowns: Knowns, named: Parts | None, engine: Engine, segments: int | None, may_refer: bool
) -> Fit | Referral:
    """``named`` are the leads to fit; None leaves them to the data.

    With ``may_refer``, data that a plain ladder fits as well are handed on to it.
    """
    now_doing("choosing the circuit")
    search, leads = Search(spectra, knowns), named or frozenset()
    if may_refer and leads <= FITTABLE.keys() and search.plain_circuit_fits(leads):
        return Referral(named)
    free = knowns.unstated & {"rs"} if len(spectra.omega) < 3 else knowns.unstated
    ranking = search.ranked(leads, free if named is None else frozenset())
    barred = [] if named is None else search.ranked(named & {"rg"}, free | named - {"rg"})
    now_doing("fitting all biases")
    joint = on_all_biases(ranking[0].fit, spectra)
    # From the branches that paid. Those that only fade out say nothing of the shared values.
    posterior = joint.posterior()
    count = segments or _segments_for(joint.biases)

    def judged(final: Joint) -> Fit:
        fit = _as_fit(final, posterior, count, named is None)
        is_hopeless = named is None and fit.causes["poor-fit"].all()
        return fit if is_hopeless else doubts.of_the_choice(fit, ranking, barred, spectra)

    lagging = joint.biases.branches.any(axis=1)
    leads = ranking[0].parts - {"one level"}
    if may_refer and leads <= FITTABLE.keys() and lagging.sum() <= max(_BY_CHANCE * lagging.size, 1):
        plain = judged(joint)
        if not {"contradicted", "two-circuits"} & plain.causes.keys():
            return Referral(leads, plain.findings[:1])
    joint = replace(joint, biases=faded_out(joint.biases)).fitted()
    joint = replace(joint, biases=faded_out(joint.biases))  # that fit has moved the shared values, and so the ends
    joint = _finished_by(NumpyEngine(), joint, count)  # from there, ngspice has little left to do
    now_doing(f"finishing the fit with {engine.name}")
    return judged(_finished_by(engine, joint, count, tolerance=_LAST_TOLERANCE))
