from dataclasses import replace

import numpy as np
import pytest

from spicecv.physics.body import Body
from spicecv.physics.ideal import ideal_surface
from spicecv.physics.inversion import log_fullness, threshold_shift
from spicecv.physics.poisson import Substrate
from spicecv.physics.silicon import Q
from tests.bodies import depleted, implant
from tests.devices import close

EVEN = Substrate(1, 1e22, 300.0)


def coefficients_of(body, doping):
    depths = np.linspace(0, body.reach, 300)
    return np.linalg.lstsq(body.basis(depths), np.log(doping(depths) / 1e22), rcond=None)[0]


@pytest.mark.parametrize(
    ("doping", "thickness"), [(lambda x: 1e22 + 0 * x, 2e-6), (implant, 2e-6), (lambda x: 1e22 + 0 * x, 2e-7)]
)
def test_against_finite_differences(doping, thickness):
    body = Body(EVEN, "classical", min(thickness, 4e-7), 1.5, is_film=thickness < 1e-6)
    coefficients = coefficients_of(body, doping)
    rows = (body.potential > -0.04) & (body.potential < (0.4 if body.is_film else 1.0))
    ours = body.at(coefficients)
    theirs = depleted(lambda x: 1e22 * np.exp(body.basis(x) @ coefficients), thickness, body.potential[rows])[1]
    close(1 / ours.elastance[rows], theirs, 0.02 if body.is_film else 0.005)


def test_its_derivatives_are_those_of_its_curves():
    body = Body(EVEN, "classical", 2e-7, 0.3, is_film=True)
    x, rows = np.append(coefficients_of(body, implant), 0), np.abs(body.potential) < 0.5
    at = body.at(x[:-1])
    for k, step in enumerate(1e-3 * np.eye(len(x))):
        up, down = (body.at((x + side * step)[:-1], np.exp(side * step[-1])) for side in (1, -1))
        change = np.log(up.elastance / down.elastance) / 2e-3
        np.testing.assert_allclose((at.elastance_by[:, k] / at.elastance)[rows], change[rows], atol=0.03)


def test_the_inversion_layer_against_the_first_integral():
    """Classically, Q^2 = Qd^2 + 2 q eps kT n at any surface potential, which is not how the closed form counts."""
    full, eps, kt = ideal_surface(EVEN, "classical"), EVEN.material.eps, EVEN.kt
    level = np.linspace(24, 40, 4000)
    charge = np.sqrt(2 * Q * eps * 1e22 * kt * (level - 1))
    fullness = np.exp(log_fullness(EVEN, level, charge))
    kept = fullness < 0.7  # beyond, the layer turns degenerate
    total, potential = (
        (charge * (1 + fullness) / (1 - fullness))[kept],
        kt * (level[kept] - 2 * np.log1p(-fullness[kept])),
    )
    np.testing.assert_allclose(np.interp(total, full.charge, full.potential), potential, atol=0.002)


def test_confinement_puts_the_threshold_off_by_more_in_a_heavier_body():
    light, heavy = (threshold_shift(replace(EVEN, doping=each), "quantum") for each in (1e22, 1e24))
    assert abs(threshold_shift(EVEN, "classical")) < 0.005 < light < heavy
