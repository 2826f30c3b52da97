#!/usr/bin/env python3
"""Draw streamlines over the speed, from snapshots of two-dimensional runs: one panel for each."""

import argparse
from pathlib import Path

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import LinearTriInterpolator, Triangulation

# The plain triangles between the points of a quadratic and of a cubic cell, in VTK's order.
TRIANGLES = {
    6: "035 314 542 345",
    10: "038 349 415 897 956 762 398 459 967",
}


def draw(axes: Axes, snapshot: Path, window: list[float]) -> None:
    with h5py.File(snapshot) as file:
        points, velocity = file["VTKHDF/Points"][:, :2], file["VTKHDF/PointData/velocity"][:, :2]
        cells = file["VTKHDF/Connectivity"][:].reshape(-1, int(file["VTKHDF/Offsets"][1]))
    pattern = np.array([[int(digit) for digit in triangle] for triangle in TRIANGLES[cells.shape[1]].split()])
    triangles = cells[:, pattern].reshape(-1, 3)
    # The two sides of a thin wall have points of their own, which the interpolator needs merged.
    _, first, merged = np.unique(points.round(9), axis=0, return_index=True, return_inverse=True)
    mesh = Triangulation(points[first, 0], points[first, 1], merged.ravel()[triangles])
    u, v = velocity[first].T

    shading = axes.tricontourf(mesh, np.hypot(u, v), levels=20, cmap="viridis")
    axes.figure.colorbar(shading, ax=axes, label="speed", pad=0.01, aspect=8, ticks=MaxNLocator(4))
    x, y = np.meshgrid(np.linspace(window[0], window[1], 600), np.linspace(window[2], window[3], 150))
    along, across = (LinearTriInterpolator(mesh, values)(x, y) for values in (u, v))
    axes.streamplot(x, y, along, across, color="white", linewidth=0.4, density=(2.5, 1.1), arrowsize=0.4)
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
