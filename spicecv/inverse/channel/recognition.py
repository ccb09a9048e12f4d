"""Whether readings are a long channel's, by what its sketch and its fit show."""

from dataclasses import replace

import numpy as np

from spicecv.circuit.ladder import Parasitics
from spicecv.inverse.channel.sketch import Sketch, apparent_capacitance
from spicecv.inverse.channel.weighed import Weighed
from spicecv.inverse.flags import poor_misfit
from spicecv.inverse.spectra import Spectra

# Set on benchmarks/channels.py, against the devices of benchmarks/capacitors.py and benchmarks/devices.py.
_FLAT = 0.25  # of the height: the most that the off side may rise again, before it is taken for accumulation
_LOGISTIC = 0.45  # the sketch's misfit, up to which a curve turns on as a channel does
_ROUGHLY = 1.0  # and up to which a whole fit is worth trying
UNLIKE = 2.5  # and beyond which it is not, even for a device that is said to be a transistor
_CLEAR_LAG = 10.0  # meter errors
_ON = 4.0  # e-folds above threshold
_LEAST_ON = 0.15  # of the biases
_OVER_COMPENSATED = 0.1  # of the channel: the most that an open standard can take the off state below zero
_POWERS = (-1.0, 1.5)  # of the charge, that a real mobility may go as
# What the de-biased method takes for granted.
_SILICON_TURN_ON, _SILICON_VOLTS = 0.1, 4.0
_LEAKY, _VERY_LEAKY = 2e-3, 1e-2  # of the signal, lost along the channel; an even sheet errs by half as much
_SHARES = {True: 1 / 12, False: 1 / 3}  # of a sheet's resistance, if it is fed from both ends or from one


def has_a_floor(spectra: Spectra, parasitics: Parasitics) -> bool:
    """The biases rise as the channel turns on."""
    c = apparent_capacitance(spectra, parasitics)
    least = c[: np.argmax(c) + 1].min()
    return bool(c[0] - least < _FLAT * (c.max() - least))


def is_leaky_silicon(fit: Weighed, has_body: bool) -> bool:
    """Whether the de-biased method would do better, with all that it takes for granted."""
    model, sketch = fit.state.model, fit.state.model.curves.sketch
    _, log_g, leak, _ = fit.state.laws.smooth(model.gate).T
    on = sketch.folds(model.gate) >= min(_ON, sketch.folds(model.gate).max())
    lost = np.median(((leak + model.known_leak[:, 0]) * np.exp(-log_g))[on]) * _SHARES[model.both_ends]
    is_alike = sketch.turn_on < _SILICON_TURN_ON and -_SILICON_TURN_ON < sketch.threshold < sketch.top < _SILICON_VOLTS
    return bool(
        lost > _LEAKY if has_body else lost > _VERY_LEAKY and is_alike and sketch.overlap < _FLAT * sketch.farads
    )


def turns_on_like_a_channel(sketch: Sketch) -> bool:
    return sketch.misfit < _LOGISTIC


def may_lag_like_a_channel(sketch: Sketch) -> bool:
    return sketch.misfit < _ROUGHLY


def has_a_negative_floor(fit: Weighed) -> bool:
    return bool(fit.state.values["overlap"] < -_OVER_COMPENSATED * fit.state.model.curves.sketch.farads)


def lags_like_a_channel(fit: Weighed) -> bool:
    """A channel still lags once it is on, and ever less. Traps stop there, and a contact stays as it is."""
    state, model = fit.state, fit.state.model
    spectra, circuit = model.spectra, state.circuit(state.values)
    on = model.curves.sketch.folds(model.gate) > _ON
    if on.mean() < _LEAST_ON or np.nanmedian(spectra.misfit(state.y)) > poor_misfit(spectra.meter_error) / 4:
        return False
    if has_a_negative_floor(fit):
        return False
    ohms = circuit.values["rch"]
    steady = replace(circuit, values={**circuit.values, "rch": np.minimum(ohms, ohms[-1])}).walk(spectra.omega).y
    lag = np.nanmax(np.abs(steady * state.meter(state.values) - state.y) / spectra.size, axis=1)
    log_rate = model.curves.at(state.laws.log_rate, model.gate[on])
    log_charge = np.log(model.curves.at(state.laws.charge, model.gate[on]))
    power = np.polyfit(log_charge, log_rate, 1)[0]
    return bool(np.quantile(lag[on], 3 / 4) > _CLEAR_LAG * spectra.meter_error and _POWERS[0] < power < _POWERS[1])
