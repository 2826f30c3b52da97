#!/usr/bin/env python3
"""Draw streamlines over the speed, from snapshots of two-dimensional runs: one panel for each."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import nschannel


def draw(axes: Axes, snapshot: Path, window: list[float]) -> None:
    x, y = np.linspace(window[0], window[1], 900), np.linspace(window[2], window[3], 225)
    fields = nschannel.sample(snapshot, x=x, y=y)
    u, v = fields.u.values, fields.v.values
    shading = axes.contourf(x, y, np.hypot(u, v), levels=20, cmap="viridis")
    axes.figure.colorbar(shading, ax=axes, label="speed", pad=0.01, aspect=8, ticks=MaxNLocator(4))
    axes.streamplot(x, y, u, v, color="white", linewidth=0.4, density=(2.5, 1.1), arrowsize=0.4)
    axes.set(xlim=window[:2], ylim=window[2:], aspect="equal")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, metavar="OUT.png")
    parser.add_argument("--window", type=float, nargs=4, required=True, metavar=("X0", "X1", "Y0", "Y1"))
    parser.add_argument("--panel", nargs=2, action="append", required=True, metavar=("SNAPSHOT", "TITLE"))
    args = parser.parse_args()
    x0, x1, y0, y1 = args.window
    figure = Figure(figsize=(9, len(args.panel) * (7.7 * (y1 - y0) / (x1 - x0) + 0.6)), layout="constrained")
    for index, (snapshot, title) in enumerate(args.panel):
        axes = figure.add_subplot(len(args.panel), 1, index + 1, title=title)
        draw(axes, Path(snapshot), args.window)
    figure.savefig(args.out, dpi=110)


if __name__ == "__main__":
    main()
