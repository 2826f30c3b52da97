#!/usr/bin/env python3
"""A Gymnasium environment in which an agent blows and sucks through a channel's lower wall, to lower the drag.

Run as a script, it plays one episode in which the agent opposes the normal velocity that it sees.
"""

import argparse
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

import nschannel

Values = NDArray[np.float32]


class WallBlowing(gymnasium.Env[Values, Values]):
    """It goes on from a finished run of a channel at a fixed flow rate. All is in that run's wall units.

    An observation has u' and v at y+ = 15 above a grid of actuators, and an action their normal velocities. The reward
    is the share by which the drag lies below that run's. The grid moves with the mesh.
    """

    def __init__(
        self,
        run: Path,
        case: str = "channel180-fast",
        settings: Mapping[str, object] | None = None,
        actuators: tuple[int, int] = (16, 16),
        steps_per_action: int = 5,
        actions: int = 200,
    ) -> None:
        plain = nschannel.open(run)
        self.u_tau, self.drive = plain.compare()["u_tau"], float(plain.history.drive[1:].mean())
        self.simulation = nschannel.Simulation(case, {**(settings or {}), "initial.from": run})
        self.steps_per_action, self.steps = steps_per_action, steps_per_action * actions
        self.start = tempfile.TemporaryDirectory()
        self.simulation.save(self.start.name)

        wall, self.areas = self.simulation.boundary_points("ymin"), self.simulation.boundary_areas("ymin")
        grid = self.simulation.fields((actuators[0], 1, actuators[1]))
        height = wall[0, 1] + 15 * plain.profiles.attrs["viscosity"] / self.u_tau
        self.sensors = np.stack(np.broadcast_arrays(grid.x.values[:, None], height, grid.z.values), axis=-1)
        self.shapes = [self.hats(grid.x.values, wall[:, 0]), self.hats(grid.z.values, wall[:, 2])]
        self.blowing = np.zeros_like(wall)
        self.observation_space = gymnasium.spaces.Box(-30, 30, (*actuators, 2))
        self.action_space = gymnasium.spaces.Box(-1, 1, actuators)

    @staticmethod
    def hats(centres: NDArray[np.float64], points: NDArray[np.float64]) -> NDArray[np.float64]:
        """[point, actuator]: the share of each actuator along one periodic axis."""
        count = len(centres)
        distances = ((points[:, None] - centres) / (centres[1] - centres[0]) + count / 2) % count - count / 2
        return np.asarray(np.maximum(0, 1 - np.abs(distances)))

    def observe(self) -> Values:
        velocity = self.simulation.velocity(self.sensors)[..., :2]
        return np.asarray((velocity - velocity.mean(axis=(0, 1))) / self.u_tau, dtype=np.float32)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Values, dict[str, Any]]:
        super().reset(seed=seed)
        self.simulation.restore(self.start.name)
        self.blowing[:] = 0
        return self.observe(), {}

    def step(self, action: Values) -> tuple[Values, float, bool, bool, dict[str, Any]]:
        normal = self.u_tau * np.einsum("pi,ik,pk->p", self.shapes[0], np.clip(action, -1, 1), self.shapes[1])
        normal -= np.average(normal, weights=self.areas)
        drives = []
        # The wall moves to its new velocity evenly, since a jump would cost iterations.
        for left in range(self.steps_per_action, 0, -1):
            self.blowing[:, 1] += (normal - self.blowing[:, 1]) / left
            self.simulation.set_boundary_velocity("ymin", self.blowing)
            self.simulation.step()
            drives.append(self.simulation.integrals["drive"])
        reward = 1 - float(np.mean(drives)) / self.drive
        return self.observe(), reward, False, self.simulation.steps >= self.steps, {"time": self.simulation.time}

    def close(self) -> None:
        self.start.cleanup()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the output folder of the channel without control")
    parser.add_argument("--case", default="channel180-fast", help="that run's case")
    parser.add_argument("--actions", type=int, default=200)
    args = parser.parse_args()
    with WallBlowing(args.run, args.case, actions=args.actions) as environment:
        (observation, _), rewards, is_over = environment.reset(), [], False
        while not is_over:
            observation, reward, _, is_over, _ = environment.step(-observation[..., 1])
            rewards.append(float(reward))
    print(f"mean reward of {len(rewards)} actions: {np.mean(rewards):+.3f}")


if __name__ == "__main__":
    main()
