#!/usr/bin/env python3
"""Plot a run's mean velocity and rms fluctuations in wall units. It needs the package of docs/python.md."""

import argparse
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nschannel


def draw(run: nschannel.Run) -> Figure:
    """Draw the lower half of the channel."""
    profiles, figures = run.profiles, run.compare()
    u_tau = figures["u_tau"]
    y = profiles.y - profiles.y[0]
    half = profiles.assign_coords(y=y).sel(y=(y.values > 0) & (y.values <= 0.500001 * y.values[-1]))
    y_plus = half.y * u_tau / profiles.attrs["viscosity"]

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    mean, rms = figure.subplots(1, 2)
    mean.semilogx(y_plus, half.u / u_tau)
    if "u_error" in half:
        mean.fill_between(y_plus, (half.u - half.u_error) / u_tau, (half.u + half.u_error) / u_tau, alpha=0.3)
    mean.set(xlabel="$y^+$", ylabel="$U^+$")

    for name in "uvw":
        rms.plot(y_plus, np.sqrt(half[name + name]) / u_tau, label=f"${name}$")
    rms.set(xlabel="$y^+$", ylabel=r"rms / $u_\tau$")
    rms.legend()
    figure.suptitle(rf"$Re_\tau$ = {figures['re_tau']:.1f}")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, metavar="RUN_DIR", help="a run's folder")
    parser.add_argument("out", type=Path, metavar="OUT.png", help="the picture")
    args = parser.parse_args()
    try:
        draw(nschannel.open(args.run)).savefig(args.out, dpi=200)
    except (nschannel.Error, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
