"""The face of the capacitor's method."""

from spicecv.circuit.elements.listing import lead_units
from spicecv.circuit.ladder import Parasitics
from spicecv.core.settings import Job
from spicecv.engines.engine import Engine
from spicecv.inverse.capacitor.model import Knowns
from spicecv.inverse.capacitor.whole import fit_capacitor
from spicecv.inverse.fit import Fit, Referral
from spicecv.inverse.problem import Method, Problem, Tolerances

_FREQUENCIES_FOR_AUTO = 3  # six readings a bias: two more than its C, its G and one branch use up


def knowns_of(job: Job) -> Knowns:
    given, tolerances = vars(Parasitics.from_options(job, job).with_substrate_in_rs()), Tolerances.from_options(job)
    stated = {name: given[name] for name in lead_units() if name in given and (given[name] or job.states(name))}
    return Knowns(stated, {"rs": tolerances.rs, "rg": tolerances.rg}, tolerances.gain, tolerances.phase)


def _fit(problem: Problem, engine: Engine) -> Fit | Referral:
    job = problem.job
    named = None if job.fit in ((), ("auto",)) else frozenset(job.fitted)
    return fit_capacitor(problem.spectra, knowns_of(job), named, engine, job.segments, job.method == "auto")


def _obstacle(problem: Problem) -> str | None:
    job = problem.job
    if problem.inputs.idvg or job.rch or job.rsd or job.gate_sheet or {"rch", "rsd"} & set(job.fit):
        return "a capacitor has no channel; leave out --idvg, --rch, --rsd and --gate-sheet"
    if len(problem.spectra.omega) < 2:
        return "it needs two frequencies or more, and best three or more that span two decades"
    return None


def _is_called_for(problem: Problem) -> bool:
    if {"auto", "contact"} & set(problem.job.fit):
        return True
    if len(problem.spectra.omega) < _FREQUENCIES_FOR_AUTO or _obstacle(problem):
        return False
    return not problem.shows_a_channel


CAPACITOR = Method("capacitor", _fit, _obstacle, _is_called_for)
