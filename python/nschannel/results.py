"""A run's results. Each process reads them by itself, also under MPI."""

import json
import tempfile
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from . import _core, _datasets
from ._arguments import AnyPath, Grid, axes
from .errors import InputError

if TYPE_CHECKING:
    import xarray


def sample(
    path: AnyPath,
    grid: Grid | None = None,
    *,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    mesh: AnyPath | None = None,
) -> "xarray.Dataset":
    """Return u, v, w, p and any scalar of a run's folder, checkpoint, snapshot or mean fields, as `nschannel sample`.

    `grid` has, for each axis, the number of evenly spaced points or their coordinates. `x`, `y` and `z` give the
    coordinates along one axis. An axis with neither gets points as close as the mesh's nodes.
    """
    return _datasets.of_grid(*_core.sample(path, mesh, axes(grid, (x, y, z))))


class Run:
    """An output folder. Its statistics are read once, when they are first used."""

    def __init__(self, path: AnyPath) -> None:
        self._given = given = Path(path).absolute()
        self.path = given.parent if given.is_file() else given
        self._statistics = given if given.is_file() else given / "statistics.h5"
        if not self._statistics.is_file():
            raise InputError(f"{path} has no statistics.h5; give a run's folder")

    def __repr__(self) -> str:
        return f"nschannel.open({str(self.path)!r})"

    @cached_property
    def statistics(self) -> dict[str, "xarray.Dataset"]:
        """Every group of statistics.h5 by its name, such as "budget", "friction" or "spectra/x"."""
        with tempfile.TemporaryDirectory() as folder:
            # The copy has been checked, and has its dimensions even if the run is older than those.
            copy = Path(folder) / "statistics.h5"
            _core.copy_statistics(self._statistics, copy)
            return _datasets.of_groups(copy)

    @property
    def history(self) -> "xarray.Dataset":
        """The integrals, forces and probes, over `time`."""
        return self.statistics["history"]

    @property
    def profiles(self) -> "xarray.Dataset":
        """The means and covariances with their errors, over `y`."""
        if "profiles" not in self.statistics:
            raise InputError(f"{self.path} has no profiles; those need a box or an extrusion, and a first sample")
        return self.statistics["profiles"]

    def _json(self, name: str) -> Any:  # noqa: ANN401
        return json.loads((self.path / name).read_text()) if (self.path / name).exists() else {}

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json; empty until a run has stopped or ended."""
        return dict(self._json("summary.json"))

    @property
    def snapshots(self) -> dict[float, Path]:
        """The file of each snapshot by its time, for `nschannel.sample`."""
        files = self._json("snapshots.vtkhdf.series").get("files", [])
        return {file["time"]: self.path / file["name"] for file in files}

    def compare(
        self, dns: AnyPath | None = None, start: float | None = None, end: float | None = None
    ) -> dict[str, Any]:
        """Return what `nschannel compare --json` prints. `start` and `end` are its --from and --to."""
        return dict(json.loads(_core.compare(self._given, dns, start, end)))

    def fields(
        self,
        grid: Grid | None = None,
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
    ) -> "xarray.Dataset":
        """Return the fields of the last checkpoint, as `nschannel.sample` does."""
        return sample(self.path, grid, x=x, y=y, z=z)

    def planes(self, name: str) -> "xarray.Dataset":
        """Open one of the files of [planes], such as "y" or "wall_ymin"."""
        known = {file.stem: file for file in sorted(self.path.glob("planes/*.nc"))}
        if name not in known:
            raise InputError(f"{self.path} has no planes `{name}`; it has {', '.join(known) or 'none'}")
        return _datasets.of_file(known[name])


def open(path: AnyPath) -> Run:
    """Open a run's folder, or its statistics.h5."""
    return Run(path)
