import numpy as np
import pytest
from scipy.constants import electron_mass, elementary_charge, hbar
from scipy.integrate import quad

import spicecv
from spicecv.physics import drain_current as models
from spicecv.physics.tunnelling import transmission
from tests.devices import close

DEVICE = models.LongChannel(oxide=10e-9, doping=1e23, vfb=-0.9, mobility=0.04, width=1e-5, length=1e-5)
NMOS = {"type": "nmos", "doping": "1e17cm-3", "gate_doping": "1e20cm-3"}


def test_transmission_of_a_rectangular_barrier():
    energy, height, mass, width = np.array([0.05, 1.0, 2.9, 3.5, 6.0]), 3.0, 0.5, 1.2e-9
    kappa = np.sqrt(2 * mass * electron_mass * elementary_charge * (height - energy + 0j)) / hbar
    exact = 1 / (1 + height**2 * np.sinh(kappa * width) ** 2 / (4 * energy * (height - energy))).real
    close(transmission(energy, (0, mass), [(height, mass, width / 3)] * 3, (0, mass)), exact, 1e-8)


def test_tunnelling_has_the_known_size_sign_and_trend():
    thin, thick = (
        spicecv.theory(stack=f"sio2:{nm}nm", **NMOS, vg="-2,-1,0,0.5,1,1.5", area="1cm2") for nm in (1.5, 1.7)
    )
    assert np.sign(thin.ig).tolist() == [-1, -1, 0, 1, 1, 1]
    assert 0.5 < thin.ig[4] < 10  # measured 1.5 nm oxides leak 1 to 10 A/cm2 at 1 V
    assert 8 < thin.ig[4] / thick.ig[4] < 20
    assert np.all(np.abs(np.log(thin.ig_compact[3:] / thin.ig[3:])) < np.log(4))


def test_a_high_k_stack_leaks_less_at_the_same_eot():
    oxide, stacked = (spicecv.theory(stack=layers, **NMOS, vg=1) for layers in ("sio2:1.2nm", "sio2:0.668nm,hfo2:3nm"))
    close(stacked.cgg, oxide.cgg, 1e-3)
    assert stacked.ig < oxide.ig / 100


def pao_sah(vg, vd):
    """The double integral itself."""
    minority = np.exp(-2 * DEVICE.bulk_potential / DEVICE.kt)

    def charge(channel):
        def density(psi):
            return minority * np.exp((psi - channel) / DEVICE.kt) / DEVICE._field(psi, channel)

        surface = DEVICE._surface_potential(vg, channel)
        return elementary_charge * DEVICE.doping * quad(density, 0.1, surface, points=[surface - 0.1], epsabs=0)[0]

    return DEVICE.gain * quad(charge, 0, vd, epsabs=0, epsrel=1e-6)[0]


@pytest.mark.parametrize(("vg", "vd"), [(0.25, 0.1), (0.5, 0.5), (1, 0.05), (2, 0.5), (2, 3)])
def test_models_against_pao_sah(vg, vd):
    exact = pao_sah(vg, vd)
    close(models.pierret_shields(DEVICE, vg, vd), exact, 1e-3)
    close(models.soi(DEVICE, vg, vd, film=1e-6, back_oxide=4e-7), exact, 2e-3)
    close(models.charge_sheet(DEVICE, vg, vd), exact, 0.05)


def test_the_simple_models_hold_far_above_threshold():
    close(models.strong_inversion(DEVICE, 8, 1), pao_sah(8, 1), 0.05)
    close(models.level_one(DEVICE, 6, 0.05), models.strong_inversion(DEVICE, 6, 0.05), 2e-3)
    assert models.level_one(DEVICE, 0, 1) == models.strong_inversion(DEVICE, 0, 1) == 0


def test_a_thin_film_against_its_own_electrons_counted_directly():
    def charge(channel):
        z, psi = models.film_potential(DEVICE, 4e-8, 1e-7, 0.6, 2.0, channel)
        density = DEVICE.doping * np.exp((psi - channel - 2 * DEVICE.bulk_potential) / DEVICE.kt)
        return elementary_charge * np.sum((density[1:] + density[:-1]) / 2 * np.diff(z))

    current = models.soi(DEVICE, 0.6, 0.2, 4e-8, 1e-7, 2.0)
    close(current, DEVICE.gain * quad(charge, 0, 0.2)[0], 1e-5)
    assert current > 3 * models.pierret_shields(DEVICE, 0.6, 0.2)
