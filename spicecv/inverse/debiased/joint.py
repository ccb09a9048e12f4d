"""One fit of Cm, Gm, Ig and Id-Vg together."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from spicecv.circuit.ladder import Biases
from spicecv.engines.engine import Engine
from spicecv.inverse.debiased.readings import Mismatch, Trial
from spicecv.inverse.debiased.turn_on import MobilityPrior, levelling
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import approach, correlation_factor, levenberg_marquardt
from spicecv.numerics.smoothing import smoothness_prior

# Set by trial on benchmarks/accuracy.py and benchmarks/laboratory.py.
MODEL_ERROR = 5e-5  # the least share of a reading that the ladder is taken to miss it by
_RESOLUTION = 2e-5  # of the largest capacitance: however good the meter, the smallest must not set the smoothing
_NEIGHBOURS = 5
_HANDOVER_ERROR = 0.2  # of the direct path's capacitance
_UNSOLVED = 1e3  # sigmas, for a reading at which the ladder has no solution
WEAK_INVERSION_ERROR = 1e-3  # of the peak: device models disagree by this much on the last of the charge
_WEAK = 3.0  # e-folds of the turn-on above threshold
_SYSTEMATIC = 5.0  # an error that neighbouring readings share does not average out
_LAST_PASS = (0.02, 10)  # lmfit's tolerance and steps; it starts at numpy's optimum
# For the short curves of the body effect: one sigma of a coefficient, and of a second difference.
_BODY_CURVES = {"mobility": (1.0, 0.05), "leakage_shift": (0.15, 0.05)}
Sigmas = dict[str, Array]


def _real_parts(mismatch: Mismatch) -> Mismatch:
    return {"gm": mismatch["y"].real, "cm": mismatch["y"].imag} | {
        kind: each for kind, each in mismatch.items() if kind != "y"
    }


def meter_sigmas(spectra: Spectra, floor: float) -> Sigmas:
    resolution = _RESOLUTION * spectra.omega * np.nanmax(np.abs(spectra.at_reference(spectra.y.imag / spectra.omega)))
    return {
        "gm": np.sqrt(spectra.scales[0] ** 2 + (floor * spectra.size) ** 2 + resolution**2),
        "cm": np.sqrt(spectra.scales[1] ** 2 + (floor * np.nan_to_num(spectra.y.imag)) ** 2 + resolution**2),
    }


def _below_threshold(trial: Trial) -> Sigmas:
    """What the ladder itself may miss the readings by where the channel is weak, so that they do not move the rest.

    There the signal dies away within a few segments of the ends, and device models differ on the last of the charge.
    """
    channel, readings = trial.ladder.channel, trial.readings
    if channel.is_resistor:
        return {}
    here, finer = trial.mismatch(), trial.with_segments(2 * trial.ladder.segments).mismatch()

    def error(kind: str, vg: Array) -> Array:
        weak = channel.polarity * (vg - channel.threshold) < _WEAK * trial.model.turn_on
        return np.where(weak, _SYSTEMATIC * np.nan_to_num(np.abs(finer[kind] - here[kind])).T, 0).T

    c = trial.ladder.capacitance(readings.spectra.vg)
    unsure = np.clip(WEAK_INVERSION_ERROR * (c.max() / c - 1), 0, 1)[:, None] * np.abs(
        np.nan_to_num(readings.spectra.y.imag)
    )
    if onset := trial.ladder.onset:  # while the channel takes over, the direct path's share is only roughly right
        taking_over = 1 - expit((readings.spectra.vg - onset.threshold) / onset.slope - _WEAK)
        begun = onset.channel_share(readings.spectra.vg)[0]
        direct = (_HANDOVER_ERROR * onset.off_ratio * c.max() * taking_over * np.sqrt(begun))[:, None]
        unsure = np.hypot(unsure * np.sqrt(begun)[:, None], direct * readings.spectra.omega)
    found = dict.fromkeys(("gm", "cm"), np.hypot(error("y", readings.spectra.vg), unsure))
    return found | ({"ig": error("ig", readings.leak.vg)} if readings.leak else {})


def _stated_sigmas(trial: Trial, floor: float) -> Sigmas:
    readings = trial.readings
    sigmas = meter_sigmas(readings.spectra, floor)
    if readings.leak:
        sigmas["ig"] = np.hypot(readings.leak.log_sigma, floor)
    if readings.conduction:
        sigmas["id"] = np.hypot(readings.conduction.log_sigma, floor)
        sigmas["sibling ig"] = np.hypot(readings.conduction.pair_sigma, floor)
    for kind, error in _below_threshold(trial).items():
        sigmas[kind] = np.hypot(sigmas[kind], error)
    return sigmas


def _observed_sigmas(trial: Trial, floor: float) -> Sigmas:
    """Wider where the ladder misses the readings by more than was stated, and where it misses them in waves."""
    sigmas = _stated_sigmas(trial, floor)
    for kind, mismatch in _real_parts(trial.mismatch()).items():
        if not mismatch.size:
            continue
        misses = np.nan_to_num(mismatch / sigmas[kind])
        local = np.maximum(uniform_filter1d(misses**2, _NEIGHBOURS, axis=0) / 2, 1)
        misses = misses / np.sqrt(local)
        sigmas[kind] = sigmas[kind] * np.sqrt(local * max(np.mean(misses**2) * correlation_factor(misses), 1))
    return sigmas


def _whitened(mismatch: Mismatch, sigmas: Sigmas) -> Array:
    parts = [(each.T / sigmas[kind].T).T for kind, each in _real_parts(mismatch).items()]
    columns = parts[0].shape[2:]
    return np.concatenate([part.reshape(-1, *columns) for part in parts])


class _Nearby:
    """The trials around the last step that was accepted. Each starts from that one's operating points."""

    def __init__(self, centre: Trial) -> None:
        self.centre, self.made = centre, {centre.x.tobytes(): centre}

    def __call__(self, x: Array) -> Trial:
        if (key := x.tobytes()) not in self.made:
            self.made[key] = Trial(self.centre.model, self.centre.readings, x.copy(), self.centre)
        return self.made[key]

    def settle(self, x: Array) -> Trial:
        self.centre = self(x)
        self.made = {x.tobytes(): self.centre}
        return self.centre


@dataclass(frozen=True, eq=False)
class Joint:
    """A trial, with the sigmas of the readings and the priors that it is judged by."""

    trial: Trial
    sigmas: Sigmas
    smoothness: tuple[Array, Array]  # rows and their target, in sigmas
    mobility: MobilityPrior | None

    @staticmethod
    def stated(trial: Trial) -> Sigmas:
        return _stated_sigmas(trial, MODEL_ERROR)

    @classmethod
    def around(cls, trial: Trial, floor: float, observed: bool) -> "Joint":
        """Choose the weights and each curve's smoothness as they suit this trial."""
        model, sigmas = trial.model, (_observed_sigmas if observed else _stated_sigmas)(trial, floor)
        jacobian, residual = (np.nan_to_num(_whitened(each, sigmas)) for each in (trial.derivatives, trial.mismatch()))
        rows, targets = [], []
        for name in model.curves:
            own, x = jacobian[:, model.slices[name]], trial.x[model.slices[name]]
            if name in _BODY_CURVES:
                width, bend = _BODY_CURVES[name]
                prior = np.vstack([np.eye(len(x)) / width, np.diff(np.eye(len(x)), 2, axis=0) / bend])
                target = np.zeros(len(prior))
            else:
                prior, target = smoothness_prior(own, own @ x - residual, x)
            if name == "log_capacitance":
                level, bends = levelling(trial)
                prior, target = np.vstack([prior, level]), np.append(target, bends)
            rows.append(np.zeros((len(prior), len(trial.x))))
            rows[-1][:, model.slices[name]] = prior
            targets.append(target)
        rows.append(np.pad(model.unknowns.prior_rows, ((0, 0), (model.slices["scalars"].start, 0))))
        targets.append(model.unknowns.prior_rows @ model.unknowns.start)
        return cls(trial, sigmas, (np.vstack(rows), np.concatenate(targets)), MobilityPrior.of(trial))

    def residual(self, trial: Trial, mismatch: Mismatch | None = None) -> Array:
        rows, target = self.smoothness
        mobility = self.mobility.residual(trial.ladder) if self.mobility else np.empty(0)
        return np.concatenate(
            [
                np.nan_to_num(
                    _whitened(mismatch or trial.mismatch(), self.sigmas),
                    nan=_UNSOLVED,
                    posinf=_UNSOLVED,
                    neginf=_UNSOLVED,
                ),
                rows @ trial.x - target,
                mobility,
            ]
        )

    def jacobian(self, trial: Trial) -> Array:
        mobility = [self.mobility.jacobian(trial)] if self.mobility else []
        return np.nan_to_num(np.vstack([_whitened(trial.derivatives, self.sigmas), self.smoothness[0], *mobility]))

    @cached_property
    def chi_square(self) -> float:
        return float(np.sum(self.residual(self.trial) ** 2))

    def approached(self, most_steps: int, enough: float) -> "Joint":
        near = _Nearby(self.trial)
        x = approach(
            lambda x: self.residual(near(x)), lambda x: self.jacobian(near.settle(x)), self.trial.x, most_steps, enough
        )
        return replace(self, trial=near(x))

    def finished_by(self, engine: Engine) -> tuple["Joint", Array]:
        """lmfit's pass, on the engine's own admittance. Also gives that admittance."""
        at, solved, spectra = _Nearby(self.trial), {}, self.trial.readings.spectra

        def residual(x: Array) -> Array:
            trial = at(x)
            y = engine.debiased(
                trial.ladder, Biases.of_gate(spectra.vg), spectra.frequencies, currents=False
            ).admittance
            solved[x.tobytes()] = y
            # A bias that the engine fails at must not stop the others. It stays NaN in the result, and is flagged.
            return self.residual(
                trial, trial.mismatch(replace(trial.outputs, y=np.where(np.isnan(y), trial.outputs.y, y)))
            )

        x = levenberg_marquardt(residual, self.trial.x, lambda x: self.jacobian(at(x)), *_LAST_PASS)
        return replace(self, trial=at(x)), solved[x.tobytes()]
