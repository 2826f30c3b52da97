#!/usr/bin/env python3
"""Opposition control (Choi, Moin and Kim, 1994): each wall blows against the normal velocity on a plane above it.

It goes on from a finished run of the channel at the same flow rate, and prints by how much the drag falls.
"""

import argparse
from pathlib import Path

import numpy as np

import nschannel

INWARD = {"ymin": 1, "ymax": -1}
# The plane feels a wall's blowing at once, so a wall that follows it fully overshoots and changes its sign of error in
# every step. That triples the solver's iterations. In a step, a wall goes this share of the way.
RELAXATION = 0.5


class Opposition:
    def __init__(self, simulation: nschannel.Simulation, height: float) -> None:
        self.simulation = simulation
        # Both the walls' points and these move with the mesh, so they are found once.
        self.sensors = {
            wall: simulation.boundary_points(wall) + np.array([0, inward * height, 0])
            for wall, inward in INWARD.items()
        }
        self.areas = {wall: simulation.boundary_areas(wall) for wall in INWARD}
        self.blowing = {wall: np.zeros_like(points) for wall, points in self.sensors.items()}

    def step(self, gain: float = 1.0) -> None:
        for wall, points in self.sensors.items():
            v = self.simulation.velocity(points)[:, 1]
            target, blowing = gain * (np.average(v, weights=self.areas[wall]) - v), self.blowing[wall]
            blowing[:, 1] += RELAXATION * (target - blowing[:, 1])
            self.simulation.set_boundary_velocity(wall, blowing)
        self.simulation.step()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the output folder of the channel without control")
    parser.add_argument("--case", default="channel180-fast", help="that run's case")
    parser.add_argument("--height", type=float, default=15, help="of the planes, in that run's wall units")
    parser.add_argument("--start", type=float, default=5, help="the time at which averaging begins")
    parser.add_argument("--end", type=float, default=25)
    parser.add_argument("--output", type=Path, default=Path("results/opposition"))
    args = parser.parse_args()

    plain = nschannel.open(args.run)
    u_tau = plain.compare()["u_tau"]
    settings = {"initial.from": args.run, "statistics.start": args.start, "time.end": args.end}
    simulation = nschannel.Simulation(args.case, settings)
    control = Opposition(simulation, args.height * plain.profiles.attrs["viscosity"] / u_tau)
    while not simulation.is_finished:
        control.step(gain=min(1.0, simulation.steps / 50))
    simulation.save(args.output, overwrite=True)

    if nschannel.rank() == 0:
        before, after = plain.compare(), nschannel.open(args.output).compare()
        ratio = (after["re_tau"] / before["re_tau"]) ** 2
        error = 2 * ratio * np.hypot(*((run["re_tau_error"] or np.nan) / run["re_tau"] for run in (before, after)))
        print(f"Re_tau goes from {before['re_tau']:.1f} to {after['re_tau']:.1f}")
        print(f"the drag falls by {100 * (1 - ratio):.1f} ± {100 * error:.1f}%")


if __name__ == "__main__":
    main()
