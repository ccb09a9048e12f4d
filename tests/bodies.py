"""Simulated bodies of any doping, by finite differences that share no code with the product. Holes in silicon alone."""

import numpy as np
from scipy.constants import e
from scipy.linalg import solve_banded

from benchmarks.random_capacitors import EPS_OX, EPS_SI, KT


def implant(depth):
    return 1e22 * (1 + 9 * np.exp(-((depth / 8e-8) ** 2)))


def depleted(doping, thickness, potentials):
    """The charge and the capacitance per area, at these rising potentials from where there are 1e22 holes."""
    x = thickness * np.linspace(0, 1, 600) ** 2
    links, widths = EPS_SI / np.diff(x), np.diff(np.concatenate([[0], (x[1:] + x[:-1]) / 2, [thickness]]))
    psi, found = -KT * np.log(doping(x) / 1e22), []
    for psi[0] in potentials:
        for _ in range(200):
            holes = e * widths * 1e22 * np.exp(-psi / KT)
            miss = np.diff(links * np.diff(psi), prepend=0, append=0) + holes - e * widths * doping(x)
            middle = links + np.append(links[1:], 0) + holes[1:] / KT
            bands = np.array([-links, middle, np.append(-links[1:], 0)])
            psi[1:] += np.clip(step := solve_banded((1, 1), bands, miss[1:]), -2 * KT, 20 * KT)
            if np.abs(step).max() < 1e-9:
                break
        swing = np.append(1, solve_banded((1, 1), bands, links * (np.arange(len(links)) == 0)))
        found.append((np.sum(e * widths * doping(x) - holes), holes @ swing / KT))
    return np.array(found).T


def reading(doping, thickness, vg, eot=2e-8, area=1e-7, rs=0.0, stray=0.0, frequencies=(1e6,)):
    """In deep depletion, with flat band at zero."""
    potentials = np.append(np.arange(-0.26, 0.6, 0.004), np.arange(0.6, vg.max() + 0.5, 0.02))
    charge, capacitance = depleted(doping, thickness, potentials)
    gate = potentials + charge * eot / EPS_OX - np.interp(0, charge, potentials)
    c = area / (eot / EPS_OX + np.exp(-np.interp(vg, gate, np.log(capacitance + 1e-30))))
    omega = 2 * np.pi * np.array(frequencies)[:, None]
    y = 1 / (rs + 1 / (1j * omega * c)) + 1j * omega * stray
    y = y * (1 + 3e-4 * np.random.default_rng(0).normal(size=(*y.shape, 2)) @ [1, 1j])
    biases, hertz = np.meshgrid(vg, frequencies)
    return {
        "vg_V": biases.ravel(),
        "frequency_Hz": hertz.ravel(),
        "cm_F": (y.imag / omega).ravel(),
        "gm_S": y.real.ravel(),
    }
