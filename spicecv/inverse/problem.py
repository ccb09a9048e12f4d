"""What a method is given, and the face that every method shows."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from spicecv.circuit.ladder import Parasitics
from spicecv.core.settings import Job
from spicecv.engines.engine import Engine
from spicecv.inverse.fit import Fit, Referral
from spicecv.inverse.spectra import Spectra
from spicecv.io.measurement import Measurement


@dataclass(frozen=True)
class Inputs:
    cv: Measurement
    ig: Measurement | None
    idvg: Measurement | None


@dataclass(frozen=True, eq=False)
class Problem:
    """``spectra`` holds the biases of ``inputs.cv`` that have a good reading."""

    spectra: Spectra
    inputs: Inputs
    job: Job
    names_a_channel: bool = False  # the user or the file's header says that the gate was read against one

    @property
    def shows_a_channel(self) -> bool:
        """By the curve's shape. A slow rise counts only for a device whose length is given."""
        is_long = bool(self.job.length) and self.spectra.rises_exponentially
        return self.job.terminals != "gb" and (self.spectra.falls_like_a_channel or is_long)


@dataclass(frozen=True)
class Method:
    """The options in a problem's job go no further than these three functions."""

    name: str
    fit: Callable[[Problem, Engine], Fit | Referral]
    obstacle: Callable[[Problem], str | None]  # why the method cannot be used, if it cannot
    is_called_for: Callable[[Problem], bool] = lambda problem: False  # whether --method auto should take it
    needs_engine: bool = True  # a closed form does not
    needs_loss: bool = True  # as well as the capacitance


@dataclass(frozen=True)
class Tolerances:
    """One sigma of the values that the user gave: a share of each resistance, and volts for the threshold.

    None leaves it to the method. ``gain`` and ``phase`` are the meter's errors that all readings share.
    """

    rch: float | None = None
    rg: float = 0.0
    rsd: float = 0.0
    rs: float = 0.0
    rsub: float = 0.0
    threshold: float | None = None
    gain: float = 0.0
    phase: float = 0.0

    @classmethod
    def from_options(cls, job: Job) -> "Tolerances":
        """A value that is fitted has no tolerance."""
        shares = {"rg": job.rg_tolerance, "rsd": job.rsd_tolerance, "rs": job.rs_tolerance}
        return cls(
            **{name: share for name, share in shares.items() if name not in job.fit},
            rch=job.rch_tolerance if job.states("rch_tolerance") and "rch" not in job.fit else None,
            rsub=job.rs_tolerance,
            threshold=job.vt_tolerance,
            gain=job.meter_error if job.gain_error is None else job.gain_error,
            phase=job.meter_error if job.phase_error is None else job.phase_error,
        )

    def changes(self, parasitics: Parasitics) -> dict[str, Parasitics]:
        """The parasitics, each moved by one sigma."""
        changed = {}
        for name in ("rg", "rsd", "rs", "rsub"):
            if (ohms := getattr(parasitics, name)) and (share := getattr(self, name)):
                changed[name] = replace(parasitics, **{name: ohms * (1 + share)})
        return changed
