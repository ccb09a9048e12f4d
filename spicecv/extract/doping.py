"""The doping against depth; and a junction's, from how a depletion layer's capacitance falls with the bias."""

from dataclasses import astuple, dataclass, fields

import numpy as np
from scipy.ndimage import maximum_filter1d

from spicecv.core.results import Columns, Tabular
from spicecv.core.units import engineering
from spicecv.numerics.arrays import Array, join_flags, local_slopes, point_noise
from spicecv.physics.silicon import Q

_DEBYE_LENGTHS = 3.0  # nearer the surface the depletion layer has no edge
_SOFT_EDGE = 4.0  # times the majority carriers left at the surface, as the share by which N reads high
# What the manual's flag and its word "even" stand for, as shares of the doping.
UNCERTAIN, _EVEN = 0.2, 0.1
# Set on the real diodes of docs/validation.md.
_AIM = 0.01  # one sigma, as a share of the doping, that smoothing aims at
_WIDEST = 0.08  # of the points, either side
_FEWEST = 5  # biases


@dataclass(frozen=True, eq=False)
class DopingProfile(Tabular):
    """In SI. ``resolution`` is the Debye length, or the stretch that the noise made us average over."""

    depth: Array
    doping: Array
    sigma: Array
    flag: Array
    resolution: Array

    def columns(self) -> Columns:
        return {
            "depth_m": self.depth,
            "doping_m3": self.doping,
            "doping_sigma_m3": self.sigma,
            "flag": self.flag,
            "resolution_m": self.resolution,
        }

    @classmethod
    def empty(cls) -> "DopingProfile":
        return cls(*[np.empty(0) for _ in fields(cls)])

    def followed_by(self, depth: Array) -> "DopingProfile":
        """With rows past full depletion, which show no doping."""
        blank = np.full(len(depth), np.nan)
        more = depth, blank, blank, np.full(len(depth), "fully-depleted", dtype=object), blank
        return DopingProfile(*(np.append(own, new) for own, new in zip(astuple(self), more, strict=True)))

    @property
    def _ends(self) -> tuple[int, int] | None:
        """The rows of the least and the most doping, if they surely differ by more than an even one's would."""
        rows = np.flatnonzero(self.sigma < 2 * UNCERTAIN * self.doping)
        if not rows.size:
            return None
        log_doping, share = np.log(self.doping[rows]), (self.sigma / self.doping)[rows]
        own = np.sqrt(share**2 - share.min() ** 2)  # what all depths share does not count
        low, high = np.argmin(log_doping + 2 * own), np.argmax(log_doping - 2 * own)
        return (
            (rows[low], rows[high]) if log_doping[high] - log_doping[low] > _EVEN + 2 * (own[low] + own[high]) else None
        )

    @property
    def is_even(self) -> bool:
        return self._ends is None

    def in_words(self) -> list[str]:
        if self._ends is None:
            return []
        first, second = (
            f"{engineering(self.doping[row], 'm-3', 2)} at {engineering(self.depth[row], 'm', 2)}"
            for row in sorted(self._ends)
        )
        return [f"The doping is uneven: {first}, and {second}. doping.csv has it as deep as the sweep reached."]


def doping_profile(gate: Array, c: Array, eps: float, kt: float, doubt: float) -> DopingProfile:
    """A junction's N = 2 / (q eps |d(1/C^2)/dV|) at the depth eps / C, with ``c`` per area.

    ``doubt`` is a further share of the doping at one sigma. Holds for a doping that changes little in a Debye length.
    """
    if len(gate) < _FEWEST:
        return DopingProfile.empty()
    depth, inverse = eps / c, c**-2.0
    noise = point_noise(np.log(inverse)) * inverse
    slope, gain = local_slopes(gate, inverse, 1)
    typical = np.median(np.abs(slope))
    debye = np.sqrt(eps * kt * eps * typical / 2)
    # The sigma of a slope falls as its number of points to the power 3/2.
    for_noise = (gain * noise / (_AIM * typical)) ** (2 / 3)
    for_debye = debye / 2 / np.maximum(np.abs(np.gradient(depth)), 1e-30)
    reach = np.clip(np.maximum(for_noise, for_debye), 1, max(_WIDEST * len(gate), 1)).astype(int)
    slope, gain = local_slopes(gate, inverse, reach)
    doping = 2 / (Q * eps * slope)
    debye = np.sqrt(eps * kt / (Q * np.abs(doping)))
    soft_edge = _SOFT_EDGE * np.exp(-((depth / debye) ** 2) / 2)
    # Where the doping changes faster than the readings follow, the slopes either side of a point part.
    secants = np.pad(np.diff(inverse) / np.diff(gate), 1, "edge")
    bend = np.maximum(np.abs(np.diff(secants)) - 4 * noise / np.gradient(gate), 0) / np.abs(2 * slope)
    sigma = np.abs(doping) * np.sqrt(
        (gain * noise / slope) ** 2 + doubt**2 + soft_edge**2 + maximum_filter1d(bend, 3) ** 2
    )
    causes = {"near-surface": depth < _DEBYE_LENGTHS * debye, "uncertain": ~(sigma < UNCERTAIN * doping)}
    averaged = reach * np.abs(local_slopes(np.arange(len(gate), dtype=float), depth, reach)[0])
    columns = depth, doping, sigma, join_flags(causes, len(gate)), np.maximum(debye, averaged)
    return DopingProfile(*(each[(depth > 0) & (doping > 0) & np.isfinite(doping)] for each in columns))
