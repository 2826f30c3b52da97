#!/usr/bin/env python3
"""Plot a run's mean velocity and rms fluctuations in wall units.

An example of reading statistics.h5 with h5py; docs/statistics.md lists its datasets.
"""

import argparse
import sys
from pathlib import Path

import h5py
import numpy as np
from matplotlib.figure import Figure


def draw(file: h5py.File) -> Figure:
    """Draw the lower half of the channel."""
    profiles = file["profiles"]
    u_tau = file["friction/u_tau"][()]
    y = profiles["y"][:] - profiles["y"][0]
    half = (y > 0) & (y <= 0.500001 * y[-1])
    y_plus = y[half] * u_tau / file.attrs["viscosity"]

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    mean, rms = figure.subplots(1, 2)
    u = profiles["u"][half] / u_tau
    mean.semilogx(y_plus, u)
    if "u_error" in profiles:
        error = profiles["u_error"][half] / u_tau
        mean.fill_between(y_plus, u - error, u + error, alpha=0.3)
    mean.set(xlabel="$y^+$", ylabel="$U^+$")

    for name in "uvw":
        variance = profiles[name + name][half]
        rms.plot(y_plus, np.sqrt(variance) / u_tau, label=f"${name}$")
    rms.set(xlabel="$y^+$", ylabel=r"rms / $u_\tau$")
    rms.legend()
    figure.suptitle(rf"$Re_\tau$ = {file['friction/re_tau'][()]:.1f}")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, metavar="RUN_DIR", help="a run's folder")
    parser.add_argument("out", type=Path, metavar="OUT.png", help="the picture")
    args = parser.parse_args()
    path = args.run / "statistics.h5"
    try:
        with h5py.File(path) as file:
            if "profiles" not in file:
                sys.exit(f"error: {path} has no samples; see statistics.start")
            draw(file).savefig(args.out, dpi=200)
    except OSError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
