"""Named BSIM4 parameters, fitted to measurements through the segmented MOSFET."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from typing_extensions import Unpack

from spicecv.circuit.ladder import Biases
from spicecv.circuit.mosfet import SegmentedMosfet, as_simulated, model_lines
from spicecv.core.accepted import Source
from spicecv.core.errors import InputError, SimulationError
from spicecv.core.keywords import CardJobKeywords
from spicecv.core.results import Columns, Parameter, Tabular
from spicecv.core.settings import CardJob, reading_of
from spicecv.core.signatures import takes
from spicecv.engines.ngspice import NgspiceEngine
from spicecv.forward.simulate import Bench
from spicecv.inverse.flags import poor_misfit
from spicecv.inverse.parameters import Unknown, Unknowns
from spicecv.inverse.spectra import arrange
from spicecv.io.measurement import Measurement
from spicecv.io.read import read_companion, read_source
from spicecv.numerics.arrays import Array, rms, spread_rows
from spicecv.numerics.least_squares import correlation_factor, forward_differences

# Set by trial on the card fit of benchmarks/accuracy.py.
_MOST_BIASES = 30  # of each measurement: a few parameters need no more, and each costs an ngspice run
_DEFAULT_SEGMENTS = 80
_CURRENT_SIGMA = 0.01  # as a share of the current
_VANISHING = 0.01  # of the largest reading
_STEP, _TOLERANCE = 1e-4, 1e-5  # well above ngspice's own tolerance


@dataclass(frozen=True, eq=False)
class CardFit(Tabular):
    """``parameters`` are in the card's own units. ``card`` is the whole fitted card, as text."""

    parameters: Mapping[str, Parameter]
    misfit: float
    segments: int
    warnings: tuple[str, ...]
    card: str

    def columns(self) -> Columns:
        found = self.parameters
        return {
            "parameter": list(found),
            "value": [p.value for p in found.values()],
            "sigma": [p.sigma for p in found.values()],
        }


def _thinned(size: Array) -> Array:
    """Rows spread over the readings that are not vanishingly small."""
    rows = np.flatnonzero(size > _VANISHING * size.max())
    return rows[spread_rows(len(rows), _MOST_BIASES)]


def _currents(data: Measurement, column: str) -> tuple[Biases, Array]:
    data = data.usable()
    data = data.select(_thinned(np.abs(data[column])))
    drain, body = (data.columns.get(name, np.zeros(len(data))) for name in ("vd_V", "vb_V"))
    return Biases(data["vg_V"], data["vd_V"] if column == "id_A" else drain, body), data[column]


@takes(CardJob)
def fit_card(source: Source, **options: Unpack[CardJobKeywords]) -> CardFit:
    """Fit the card parameters named in ``fit`` to the C-V data in ``source``, and to ``ig`` and ``idvg`` if given.

    The other options describe the device as for :func:`simulate`. The card's values are the start.
    """
    job = CardJob.parse(options)
    if job.card is None or not job.fit:
        raise InputError("a card fit needs --card and --fit, such as --card nmos --fit toxe")
    bench = Bench(job)
    (engine, notices), mosfet = bench.engine(), bench.circuit
    assert isinstance(engine, NgspiceEngine) and isinstance(mosfet, SegmentedMosfet)
    if missing := [name for name in job.fit if not mosfet.card.values.get(name)]:
        raise InputError(f"--fit: the card gives {missing[0]} no value but zero; give a start with --card-values")
    cv = read_source(source)
    spectra, unread = arrange(cv, job.meter_error, False)
    spectra = spectra.select(unread == "")
    spectra = spectra.select(_thinned(spectra.at_reference(spectra.size)))
    files = {
        name: read_companion(file, reading_of(job, option), option)
        for name, option, file in (("ig", "ig", job.ig), ("id", "idvg", job.idvg))
        if file is not None
    }
    dc = [(name, *_currents(data, f"{name}_A")) for name, data in files.items()]
    starts, segments = mosfet.card.values, job.segments or _DEFAULT_SEGMENTS
    unknowns = Unknowns(
        Unknown(name, "", starts[name], scale=starts[name], undetermined_beyond=1.0) for name in job.fit
    )

    def circuit(x: Array, count: int) -> SegmentedMosfet:
        return replace(mosfet, segments=count, card=mosfet.card.with_values(unknowns.values(x)))

    def residual(x: Array, count: int = segments) -> Array:
        """Logarithms, since a thickness that is 20 % off makes the leakage wrong by a factor of ten."""
        y = engine.mosfet(circuit(x, count), Biases.of_gate(spectra.vg), spectra.frequencies).admittance
        ratio = np.log(y / spectra.y)[spectra.present] / job.meter_error
        parts = [ratio.real, ratio.imag]
        for name, biases, current in dc:
            modelled = getattr(engine.mosfet(circuit(x, count), biases, np.empty(0)), name)
            knee = _VANISHING * np.abs(current).max()
            parts.append((np.arcsinh(modelled / knee) - np.arcsinh(current / knee)) / _CURRENT_SIGMA)
        return np.concatenate(parts)

    def guarded(x: Array) -> Array:
        try:
            return residual(x)
        except SimulationError:  # BSIM4 refuses some trial values; the step is then taken back
            return np.full(len(first), np.nan)

    with np.errstate(all="ignore"):
        first = residual(unknowns.start)
        x = unknowns.fit(guarded, difference=_STEP, tolerance=_TOLERANCE)
        left, jacobian = residual(x), np.nan_to_num(forward_differences(residual, x, _STEP))
        # The segment error falls as 1/N, so it is as large as the change from half the count.
        by_halving = np.nan_to_num(residual(x, max(segments // 2, 1)) - left)
        by_segments = unknowns.posterior(x, jacobian).covariance @ jacobian.T @ by_halving
    inflation = max(rms(left), 1) ** 2 * correlation_factor(left)
    parameters = unknowns.posterior(x, jacobian, inflation).widened(by_segments).parameters()
    misfit = rms(left[: 2 * spectra.present.sum()]) * job.meter_error * np.sqrt(2)
    warnings = [
        *notices,
        *(warning for data in (cv, *files.values()) for warning in data.warnings),
        *(
            f"{name} is not determined by these data; add --ig or --idvg, or fit fewer"
            for name, found in parameters.items()
            if found.sigma is None
        ),
    ]
    if misfit > poor_misfit(job.meter_error):
        warnings.append(
            f"the fitted card misses Y by {misfit:.1%}, so the values are not to be trusted; free more of them"
        )
    fitted = circuit(x, segments).card
    return CardFit(
        parameters,
        misfit,
        segments,
        tuple(warnings),
        "\n".join([*model_lines("fitted", fitted, as_simulated(fitted)), ""]),
    )
