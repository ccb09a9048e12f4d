"""Split C-V mobility: the channel's conductance over the charge that the reconstructed Cgc puts into it."""

from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import cumulative_trapezoid

from spicecv.core.accepted import PathLike
from spicecv.core.errors import InputError
from spicecv.core.results import Columns, Tabular
from spicecv.inverse.result import Reconstruction
from spicecv.inverse.store import load
from spicecv.numerics.arrays import Array
from spicecv.physics.silicon import Q

_CONDUCTANCE_SIGMA = 0.01
_LEAST_CHARGE = 0.03  # of the most: below, the mobility is the ratio of two numbers that are hardly known
_UNCERTAIN = 0.1  # one sigma of the mobility, as a share of it


@dataclass(frozen=True, eq=False)
class Mobility(Tabular):
    """In SI, for the biases at which the channel is on. What needs a size that was not given is NaN."""

    vg: Array
    charge: Array  # per area
    mobility: Array
    sigma: Array
    flag: Array
    charge_sigma: Array = field(default_factory=lambda: np.empty(0))
    rch: Array = field(default_factory=lambda: np.empty(0))
    rch_sigma: Array = field(default_factory=lambda: np.empty(0))
    squares: float = np.nan  # the length over the width

    @property
    def density(self) -> Array:
        """Carriers for each square metre."""
        return self.charge / Q

    @property
    def sheet_resistance(self) -> Array:
        return self.rch / self.squares

    def columns(self) -> Columns:
        columns = {
            "vg_V": self.vg,
            "charge_C_per_m2": self.charge,
            "mobility_m2_per_Vs": self.mobility,
            "mobility_sigma_m2_per_Vs": self.sigma,
            "flag": self.flag,
            "density_m2": self.density,
            "density_sigma_m2": self.charge_sigma / Q,
            "rch_ohm": self.rch,
            "rch_sigma_ohm": self.rch_sigma,
            "sheet_ohm_per_square": self.sheet_resistance,
            "sheet_sigma_ohm_per_square": self.rch_sigma / self.squares,
        }
        return {name: values for name, values in columns.items() if len(values) == len(self.vg)}


def _conductance_error(result: Reconstruction) -> Array:
    if result.rch_sigma is not None:
        return np.hypot(_CONDUCTANCE_SIGMA, result.rch_sigma / np.where(result.rch > 0, result.rch, np.inf))
    return np.full(len(result.vg), np.hypot(_CONDUCTANCE_SIGMA, result.options["rch_tolerance"] or 0.0))


def _integrated(result: Reconstruction, rows: Array) -> tuple[Array, Array]:
    """The charge and its sigma, from the curve above its floor. NaN unless the sweep starts with the channel off."""
    charge, doubt = np.full((2, len(result.vg)), np.nan)
    conductance = np.divide(1, result.rch, out=np.zeros(len(result.c)), where=result.rch > 0)
    polarity = 1 if result.vg[rows][np.argmax(conductance[rows])] > np.median(result.vg[rows]) else -1
    rows = rows[np.argsort(polarity * result.vg[rows])]
    rows = rows[np.argmin(result.c[rows]) :]  # below the dip there is only the overlap
    if result.options["terminals"] == "gc" and conductance[rows[0]] <= 0.01 * conductance[rows].max():
        gate = polarity * result.vg[rows]
        charge[rows] = cumulative_trapezoid(result.c[rows] - result.c[rows[0]], gate, initial=0)
        doubt[rows] = cumulative_trapezoid(result.c_sigma[rows] + result.c_sigma[rows[0]], gate, initial=0)
    return charge, doubt


def channel_table(result: Reconstruction) -> Mobility | None:
    """As much as the result allows, from its first sweep. None if the channel's resistance is not known."""
    rows = np.flatnonzero((result.sweep == result.sweep[0]) & np.isfinite(result.c))
    if not np.any(result.rch[rows] > 0):
        return None
    of_rch = _conductance_error(result)
    with np.errstate(all="ignore"):
        if result.method == "channel" and result.charge is not None and result.charge_sigma is not None:
            charge, doubt = result.charge, result.charge_sigma
            share = np.hypot(_CONDUCTANCE_SIGMA, np.asarray(result.mobility_error))
        else:
            charge, doubt = _integrated(result, rows)
            share = np.hypot(doubt / charge, of_rch)
    rows = rows[result.rch[rows] > 0]
    if np.isfinite(charge[rows]).any():
        rows = rows[charge[rows] > _LEAST_CHARGE * np.nanmax(charge[rows])]
        rows = rows[np.argsort(charge[rows])]
    sizes = {
        name: result.parameters[name].value if name in result.parameters else np.nan for name in ("length", "area")
    }
    length, width = sizes["length"] - result.parameters["delta_l"].value, sizes["area"] / sizes["length"]
    value = length**2 / (result.rch[rows] * charge[rows])
    is_uncertain = np.where(np.isnan(charge), of_rch, share)[rows] > _UNCERTAIN
    return Mobility(
        result.vg[rows],
        charge[rows] / (width * length),
        value,
        value * share[rows],
        np.where((result.flag[rows] == "") & is_uncertain, "uncertain", result.flag[rows]),
        doubt[rows] / (width * length),
        result.rch[rows],
        (result.rch * of_rch)[rows],
        length / width,
    )


def mobility(source: Reconstruction | PathLike) -> Mobility:
    """mu = L^2 / (Rch Q), with Q the integral of Cgc, from a gate-to-channel reconstruction that found the channel.

    ``source`` is the result or its folder. The table also has the carrier density and the sheet resistance.
    """
    result = source if isinstance(source, Reconstruction) else load(source)
    name, table = result.inputs["cv"]["path"], channel_table(result)
    is_given = result.options["rch"] is not None or "rch" in result.parameters
    if table is None or is_given or result.options["terminals"] != "gc" or np.isnan(table.squares):
        raise InputError(
            f"{name}: mobility needs a reconstruction with --width, --length and --terminals gc, and with either "
            "--idvg or frequencies at which the channel lags"
        )
    if np.isnan(table.mobility).all():
        raise InputError(f"{name}: the channel is already on at {table.vg[0]:g} V; start the sweep below threshold")
    return table
