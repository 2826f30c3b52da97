"""A flow that Python steps, reads and acts on."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _datasets
from ._arguments import AnyPath, Array, Grid, Settings, axes, count, overrides, thread_count, vectors
from .errors import InputError

if TYPE_CHECKING:
    import xarray


class Simulation:
    """A case file or a built-in case, with `settings` such as {"time.end": 5} in place of `--set`.

    It begins with the case's start and spin-up, or goes on from the folder `resume`. It writes nothing until it is
    saved. Under MPI, every rank makes the same calls with the same arguments, and gets the same results.
    """

    def __init__(
        self,
        case: AnyPath,
        settings: Settings | None = None,
        *,
        resume: AnyPath | None = None,
        threads: int | None = None,
    ) -> None:
        self._core = _core.Simulation(case, overrides(settings), resume, thread_count(threads))
        self.dimension, self.case = self._core.case()

    def __repr__(self) -> str:
        return f"<nschannel.Simulation at step {self.steps}, t = {self.time:g}>"

    def step(self, steps: int = 1) -> None:
        """Take some time steps, also beyond the case's end. After Ctrl-C, it stands at the last whole step."""
        self._core.advance(count("the number of steps", steps))

    @property
    def steps(self) -> int:
        """The steps taken so far."""
        return self._core.progress()[0]

    @property
    def time(self) -> float:
        """The time of the newest level."""
        return self._core.progress()[1]

    @property
    def is_finished(self) -> bool:
        """Whether the case's end time is reached."""
        return self._core.progress()[2]

    @property
    def integrals(self) -> dict[str, float]:
        """The newest level's `kinetic_energy`, `drive` and so on, named as in the history."""
        return {name: value for name, value in self._core.integrals() if value is not None}

    @property
    def history(self) -> "xarray.Dataset":
        """The integrals, forces and probes so far, over `time`."""
        return _datasets.of_history(self._core.history())

    @property
    def mesh_shift(self) -> Array:
        """How far `model.frame_velocity` has moved the mesh, and with it all points but those of `fields`."""
        return np.array(self._core.mesh_shift())

    def velocity(self, points: ArrayLike) -> Array:
        """Return the velocity at some points, in the shape of those: (n, 3) from (n, 3). NaN outside the fluid."""
        rows, shape = vectors("the points", points, self.dimension)
        return self._core.velocity(rows).reshape(-1, 3)[:, : shape[-1]].reshape(shape)

    def pressure(self, points: ArrayLike) -> Array:
        """Return the pressure of the last step: (n,) from (n, 3)."""
        rows, shape = vectors("the points", points, self.dimension)
        return self._core.pressure(rows).reshape(shape[:-1])

    def scalar(self, points: ArrayLike) -> Array:
        """Return the scalar: (n,) from (n, 3)."""
        rows, shape = vectors("the points", points, self.dimension)
        return self._core.scalar(rows).reshape(shape[:-1])

    def fields(
        self,
        grid: Grid | None = None,
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
    ) -> "xarray.Dataset":
        """Return the newest level on a grid at rest in the case's frame, as `nschannel.sample` does."""
        return _datasets.of_grid(*self._core.sample(axes(grid, (x, y, z))))

    def boundary_points(self, name: str) -> Array:
        """Return the nodes of a wall or an inlet, (n, 3), in the same order on any number of ranks."""
        return self._core.boundary_points(name).reshape(-1, 3)

    def boundary_areas(self, name: str) -> Array:
        """Return the area that each of those stands for, (n,). Their sum with a normal velocity is its flux."""
        return self._core.boundary_areas(name)

    def set_boundary_velocity(self, name: str, values: ArrayLike) -> None:
        """From the next step on, give a boundary one velocity for each of its points, or the same for all."""
        rows, shape = vectors("the velocities", values, self.dimension)
        if len(shape) == 1:
            rows = rows.repeat(len(self.boundary_areas(name)), axis=0)
        self._core.set_boundary_velocity(name, rows)

    def set_body_force(self, force: ArrayLike | Callable[[Array], ArrayLike]) -> None:
        """From the next step on, add a force to the case's: one vector, or a function from (n, 3) points to (n, 3).

        The function is called at once, with this rank's own points, so it must not call the simulation under MPI.
        """
        points = self._core.force_points().reshape(-1, 3)
        try:
            rows, shape = vectors("the forces", force(points) if callable(force) else force, self.dimension)
        except BaseException as error:
            with suppress(InputError):
                _core.agree(f"the body force failed on another rank: {error!r}")
            raise
        _core.agree(None)
        self._core.set_body_force(rows.repeat(len(points), axis=0) if len(shape) == 1 else rows)

    def save(self, folder: AnyPath, *, overwrite: bool = False) -> None:
        """Write a checkpoint and the statistics, for `restore`, `nschannel.open` or `nschannel run --resume`."""
        self._core.save(folder, overwrite)

    def restore(self, folder: AnyPath) -> None:
        """Go back to a saved state, with the boundary velocities and the force that its last step had."""
        self._core.restore(folder)
