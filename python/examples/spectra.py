#!/usr/bin/env python3
"""Draw the premultiplied spanwise spectrum of u over the height, from a channel's last field."""

import argparse
from pathlib import Path

import numpy as np
import xarray
from matplotlib.figure import Figure

import nschannel


def spectrum(field: xarray.DataArray, along: str) -> xarray.DataArray:
    """Return the energy of each pair of modes along a periodic axis. At each height, they sum to the variance."""
    count, spacing = field.sizes[along], float(field[along][1] - field[along][0])
    fluctuation = (field - field.mean(["x", "z"])).transpose("y", ..., along)
    energy = np.mean(np.abs(np.fft.rfft(fluctuation.values) / count) ** 2, axis=1)
    energy[:, 1 : (count + 1) // 2] *= 2
    return xarray.DataArray(energy, {"y": field.y.values, "k": 2 * np.pi * np.fft.rfftfreq(count, spacing)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a channel's output folder")
    parser.add_argument("out", type=Path, metavar="OUT.png")
    parser.add_argument("--points", type=int, default=96, help="along x and along z")
    args = parser.parse_args()

    run = nschannel.open(args.run)
    u_tau = run.compare()["u_tau"]
    unit = run.profiles.attrs["viscosity"] / u_tau
    floor, centre = float(run.profiles.y[0]), float(run.profiles.y[0] + run.profiles.y[-1]) / 2
    heights = np.geomspace(unit, centre - floor, 40)
    u = run.fields((args.points, floor + heights, args.points)).u
    energy = spectrum(u, "z")
    print(f"the spectra sum to {float(energy.sum() / u.var(['x', 'z']).sum()):.6f} of the variance")

    k = energy.k.values[1:]
    figure = Figure(figsize=(5.5, 4), layout="constrained")
    axes = figure.subplots()
    shading = axes.contourf(2 * np.pi / k / unit, heights / unit, energy.values[:, 1:] * k / k[0] / u_tau**2)
    axes.set(xscale="log", yscale="log", xlabel=r"$\lambda_z^+$", ylabel="$y^+$")
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    figure.colorbar(shading, label=r"$k_z E_{uu} / u_\tau^2$")
    figure.savefig(args.out, dpi=200)


if __name__ == "__main__":
    main()
