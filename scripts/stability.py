#!/usr/bin/env python3
"""Print the growth rates of small disturbances of laminar channel flow under the reduced NS-α equations themselves.

The method is Legendre-Galerkin in y, and shares nothing with the solver. The half height and the bulk velocity are one.
"""

import numpy as np
from common import table
from numpy.polynomial import legendre
from numpy.typing import NDArray

MODES = 64

HEIGHTS, WEIGHTS = legendre.leggauss(2 * MODES)
# Differences of Legendre polynomials, which vanish on both walls.
BASIS = np.eye(MODES + 2, MODES) - np.eye(MODES + 2, MODES, -2)
VALUES, SLOPES = (legendre.legval(HEIGHTS, series).T for series in (BASIS, legendre.legder(BASIS)))

Matrix = NDArray[np.inexact]


def product(test: Matrix, trial: Matrix) -> Matrix:
    return np.asarray(test.T @ (WEIGHTS[:, None] * trial))


MASS = product(VALUES, VALUES)


def operators(square: float, alpha: float, order: int) -> tuple[Matrix, Matrix]:
    """The stiffness and the deconvolution, for the squared wavenumber along the walls."""
    stiffness = product(SLOPES, SLOPES) + square * MASS
    remainder = np.eye(MODES) - np.linalg.solve(MASS + alpha**2 * stiffness, MASS)
    return stiffness, np.sum([np.linalg.matrix_power(remainder, n) for n in range(order + 1)], axis=0)


def growth(kx: float, kz: float, reynolds: float, alpha: float, order: int) -> float:
    """The largest growth rate of a wave's amplitude."""
    stiffness, sharpen = operators(0, alpha, order)
    base = np.linalg.solve(stiffness @ sharpen, VALUES.T @ WEIGHTS)
    base *= 2 / (WEIGHTS @ VALUES @ base)
    speed, shear = (VALUES @ base)[:, None], (SLOPES @ sharpen @ base)[:, None]

    stiffness, sharpen = operators(kx**2 + kz**2, alpha, order)
    (u, v, w), (du, dv, _) = ([np.kron(unit, part) for unit in np.eye(3)] for part in (VALUES, SLOPES))
    curl_y, curl_z = (curl @ np.kron(np.eye(3), sharpen) for curl in (1j * (kz * u - kx * w), 1j * kx * v - du))
    rotation = product(u, shear * v) + product(v, speed * curl_z - shear * u) - product(w, speed * curl_y)
    loss = rotation + np.kron(np.eye(3), stiffness @ sharpen) / reynolds
    inertia = np.kron(np.eye(3), MASS + alpha**2 * stiffness)

    divergence = product(legendre.legvander(HEIGHTS, MODES + 1), 1j * (kx * u + kz * w) + dv)
    free = np.linalg.svd(divergence)[2][MODES + 2 :]
    inertia, loss = (free @ matrix @ free.conj().T for matrix in (inertia, loss))
    return float(np.linalg.eigvals(-np.linalg.solve(inertia, loss)).real.max())


def main() -> None:
    # Orr and Sommerfeld's problem at 7500, by the centre-line velocity, has the known rate 0.00223497.
    print(f"Check: {growth(1, 0, 7500 / 1.5, 0, 0) / 1.5:.8f}\n")
    flows = [(100, 3), (2822, 12)]
    rows = ([*flow, *(f"{growth(0, flow[1], flow[0], 0.07, n):+.3f}" for n in range(3))] for flow in flows)
    table("Streamwise rolls at α = 0.07", ["U_b h/ν", "k_z h", "N = 0", "N = 1", "N = 2"], rows)


if __name__ == "__main__":
    main()
