"""The search for the gate stack that gives a C-V curve: its kind, its gate, and its values."""

from dataclasses import dataclass, replace

import numpy as np

from spicecv.core.limits import BODY_DOPINGS
from spicecv.core.results import Parameter
from spicecv.core.settings import OxideJob
from spicecv.inverse.parameters import Unknown, Unknowns
from spicecv.numerics.arrays import Array, rms
from spicecv.numerics.least_squares import correlation_factor, forward_differences
from spicecv.physics.poisson import Substrate
from spicecv.physics.semiconductors import Semiconductor, semiconductor_of, theory_temperature
from spicecv.physics.silicon import EPS_OX, Q
from spicecv.physics.stack import USUAL_GATE_DOPING, GateStack, electrostatics, layers_of
from spicecv.physics.surface import interpolated_surface

_LOG_DOPING_RANGE = np.log(BODY_DOPINGS)
# Prior sigmas about the start, which only keep a value that the curve says nothing of from running away.
_WIDTHS = {"eot": 3.0, "vfb": 30.0, "doping": 2.0, "gate_doping": 3.0, "offset": 3.0}


@dataclass(frozen=True, eq=False)
class CurveData:
    name: str
    vg: Array
    c: Array  # per area
    noise: Array
    drift: Array  # the part of the uncertainty that moves all points together


@dataclass(frozen=True, eq=False)
class Trial:
    """One reading of the curve. Thickness and dopings are held as logarithms, the offset as a share of the peak."""

    data: CurveData
    polarity: int
    terminals: str
    model: str
    temperature: float
    material: Semiconductor
    values: dict[str, float]
    free: tuple[str, ...]
    cost: float = np.inf

    def stack(self, values: dict[str, float]) -> GateStack:
        doping = float(np.exp(np.clip(values["doping"], *_LOG_DOPING_RANGE)))
        gate = (
            float(np.exp(np.clip(values["gate_doping"], np.log(1e24), np.log(5e27))))
            if "gate_doping" in values
            else None
        )
        layers = layers_of((("sio2", float(np.exp(values["eot"]))),))
        return GateStack(
            Substrate(self.polarity, doping, self.temperature, self.material), layers, gate, values["vfb"], self.model
        )

    def theory(self, values: dict[str, float], vg: Array | None = None) -> Array:
        stack = self.stack(values)
        state = electrostatics(
            stack, self.data.vg if vg is None else vg, interpolated_surface(stack.substrate, self.model)
        )
        curve = getattr(state, {"gg": "cgg", "gb": "high_frequency", "gc": "cgc"}[self.terminals])
        return curve + values.get("offset", 0.0) * self.data.c.max()

    @property
    def x(self) -> Array:
        return np.array([self.values[name] for name in self.free])

    def residual(self, x: Array) -> Array:
        return (self.theory(self.values | dict(zip(self.free, x, strict=True))) - self.data.c) / self.data.noise

    @property
    def unknowns(self) -> Unknowns:
        """The priors are centred on the present values."""
        return Unknowns(Unknown(name, "", self.values[name], _WIDTHS[name]) for name in self.free)

    @property
    def misfit(self) -> float:
        return rms(self.theory(self.values) - self.data.c) / float(self.data.c.max())

    def aligned(self) -> "Trial":
        """Slide the curve along the voltage axis to where it fits best."""
        vg = self.data.vg
        reach = np.ptp(vg) + 2.5
        from_flat_band = np.linspace(-reach, reach, 1201)
        curve = self.theory(self.values | {"vfb": 0.0}, from_flat_band)
        shifts = np.linspace(vg.min() - 2.5, vg.max() + 2.5, 401)
        step = -(-len(vg) // 200)
        costs = np.sum(
            (np.interp(vg[::step] - shifts[:, None], from_flat_band, curve) - self.data.c[::step]) ** 2, axis=1
        )
        return replace(self, values=self.values | {"vfb": float(shifts[np.argmin(costs)])}, cost=float(costs.min()))

    def fitted(self) -> "Trial":
        x = self.unknowns.fit(self.residual, tolerance=1e-4, difference=1e-5)
        values = self.values | dict(zip(self.free, x.tolist(), strict=True))
        return replace(self, values=values, cost=float(np.sum(self.residual(x) ** 2)))

    @property
    def eot(self) -> float:
        return float(np.exp(self.values["eot"]))

    def with_fixed(self, doping: str, value: float) -> "Trial":
        free = tuple(name for name in self.free if name != doping)
        return replace(self, values=self.values | {doping: np.log(value)}, free=free).aligned().fitted()

    def with_poly(self) -> "Trial":
        values = self.values | {"gate_doping": np.log(USUAL_GATE_DOPING), "eot": self.values["eot"] - 0.05}
        return replace(self, values=values, free=(*self.free, "gate_doping")).fitted()

    def sigmas(self) -> dict[str, float]:
        jacobian, left = forward_differences(self.residual, self.x, 1e-5), self.residual(self.x)
        scatter = np.sum(left**2) / max(len(left) - len(self.free), 1)
        inflation = max(scatter * correlation_factor(left), 1)
        found = self.unknowns.posterior(self.x, jacobian, inflation)
        return found.widened(found.covariance @ jacobian.T @ (self.data.drift / self.data.noise) / inflation).widths


def _start(data: CurveData, job: OxideJob, polarity: int, terminals: str) -> Trial:
    peak, least = float(np.quantile(data.c, 0.98)), max(float(data.c.min()), 1e-9)
    cet, material = EPS_OX / peak, semiconductor_of(job)
    doping = job.doping or 5e23
    if terminals != "gc" and not job.doping and least < 0.9 * peak:  # the dip gives the widest depletion layer
        doping = 2 * material.eps * 0.85 / (Q * (material.eps * (1 / least - 1 / peak)) ** 2)
    values = {"eot": np.log(max(cet - (0.2e-9 if job.model == "classical" else 0.5e-9), cet / 2)), "vfb": 0.0}
    values["doping"] = float(np.log(job.doping or np.clip(doping, 2e20, 6e24)))
    free = ["eot", "vfb"] if job.doping else ["eot", "vfb", "doping"]
    if job.fit_offset or (terminals == "gc" and least > 0.002 * peak and least < 0.7 * peak):  # overlap capacitance
        values["offset"], free = least / peak if terminals == "gc" else 0.0, [*free, "offset"]
    if job.gate_doping:
        values["gate_doping"] = np.log(job.gate_doping)
    model = "quantum" if job.model == "schrodinger" else job.model
    temperature = theory_temperature(job.temperature)[0]
    return Trial(data, polarity, terminals, model, temperature, material, values, tuple(free)).aligned()


def best_trial(data: CurveData, job: OxideJob, polarities: tuple[int, ...]) -> Trial:
    """Of the kinds of curve that the data might be. A capacitor with no source is at high frequency."""
    kinds = {"gc": ["gc"], "gg": ["gg"], "gb": ["gb", "gg"], None: ["gb", "gg", "gc"]}[job.terminals]
    if not semiconductor_of(job).inverts:
        kinds = ["gb"]
    elif job.terminals is None and data.c.min() < 0.01 * data.c.max() and EPS_OX / data.c.max() < 1e-8:
        kinds = ["gc", "gb"]
    starts = [_start(data, job, polarity, kind) for polarity in polarities for kind in kinds]
    least = min(start.cost for start in starts)
    trials = [start.fitted() for start in starts if start.cost < 10 * least]
    # The first kind wins a tie, which is what a sweep that never inverts the surface gives.
    return next(trial for trial in trials if trial.cost <= 1.05 * min(other.cost for other in trials) + 1)


def with_gate(trial: Trial, job: OxideJob) -> tuple[Trial, float, list[str]]:
    """The fit with the gate that suits, and the doubt that the choice leaves in the EOT.

    Only the droop in inversion measures a poly gate's doping. In accumulation it merely looks like more oxide.
    """
    if job.gate == "metal" or job.gate_doping or (job.gate is None and trial.material.name != "si"):
        return trial, 0.0, []
    inverts = (
        trial.terminals != "gb" and replace(trial, terminals="gc").theory(trial.values).max() > trial.data.c.max() / 2
    )
    if inverts:
        poly = trial.with_poly()
        if job.gate == "poly" or (poly.cost < 0.5 * trial.cost - 4 and poly.sigmas()["gate_doping"] < 0.7):
            return poly, 0.0, []
    usual = trial.with_fixed("gate_doping", USUAL_GATE_DOPING)
    gap = abs(usual.eot - trial.eot)
    if job.gate == "poly":
        return (
            usual,
            gap / 3,
            ["this curve does not show the gate's doping, so 1e20 cm-3 is assumed; give --gate-doping"],
        )
    if inverts and usual.cost > 2 * trial.cost + 9:
        return trial, 0.0, []
    note = (
        f"the curve cannot tell a metal gate from poly. Metal is assumed; poly of 1e20 cm-3 would make the EOT "
        f"{gap * 1e9:.2f} nm thinner, and half of that is in its uncertainty. Give --gate or --gate-doping"
    )
    return trial, gap / 2, [note]


def parameters_of(trial: Trial, area: float, gate_doubt: float) -> tuple[dict[str, Parameter], list[str]]:
    sigmas, data = trial.sigmas(), trial.data
    top = int(np.argmax(data.c))
    cet = EPS_OX / data.c[top]
    parameters = {
        "cet": Parameter(float(cet), float(cet * np.hypot(data.noise[top], data.drift[top]) / data.c[top]), "m")
    }
    warnings = []
    if trial.terminals == "gc" and "doping" in sigmas:
        # Cgc shows the threshold, but not how flat band and doping share it.
        sigmas |= {"doping": np.inf, "vfb": np.inf}
        lighter = trial.with_fixed("doping", np.exp(max(trial.values["doping"] - 1, _LOG_DOPING_RANGE[0])))
        gate_doubt = float(np.hypot(gate_doubt, lighter.eot - trial.eot))
    if trial.values.get("offset", 0) > 0.15:
        warnings.append(
            "parasitic capacitance is a large part of this curve, so the EOT is not to be trusted; use a larger gate"
        )
    for name, value in trial.values.items():
        sigma: float | None = sigmas.get(name, 0.0)
        is_log = name not in ("vfb", "offset")
        at_edge = name == "doping" and name in sigmas and not _LOG_DOPING_RANGE[0] < value < _LOG_DOPING_RANGE[1]
        size = float(np.exp(value)) if is_log else value * (data.c.max() * area if name == "offset" else 1)
        if sigmas.get(name, 0.0) > (0.3 if name == "eot" else 1.0) or at_edge:
            sigma = None
            if name == "eot" or trial.terminals != "gc":  # no gate-to-channel curve shows the others
                warnings.append(
                    f"{name} is not determined by this curve; give `eot --doping`, or sweep Cgg from accumulation on"
                )
        elif sigma and name != "vfb":
            sigma = float(
                np.hypot(sigma * (size if is_log else data.c.max() * area), gate_doubt if name == "eot" else 0.0)
            )
        unit = {"eot": "m", "vfb": "V", "offset": "F"}.get(name, "m-3")
        parameters[name] = Parameter(float(size), sigma, unit, name not in sigmas)
    return parameters, warnings
