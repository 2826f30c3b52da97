"""xarray Datasets. xarray is imported late, since it takes longer to load than a small case takes to run."""

from pathlib import Path
from typing import TYPE_CHECKING

from ._arguments import Array

if TYPE_CHECKING:
    import xarray


def described(text: str) -> dict[str, str]:
    return {"long_name": text, "description": text}


def of_grid(time: float, coordinates: list[list[float]], variables: list[tuple[str, str, Array]]) -> "xarray.Dataset":
    """Return what `nschannel sample` would write."""
    import xarray

    axes = dict(reversed(list(zip("xyz", coordinates, strict=False))))
    shape = [len(points) for points in axes.values()]
    return xarray.Dataset(
        {name: (list(axes), values.reshape(shape), described(text)) for name, text, values in variables},
        {
            **{name: (name, points, described(name)) for name, points in axes.items()},
            "time": ((), time, described("time")),
        },
    )


def of_history(series: list[tuple[str, str, Array]]) -> "xarray.Dataset":
    import xarray

    kinds = {"step": int, "iterations": int}
    return xarray.Dataset(
        {name: ("time", values.astype(kinds.get(name, float)), {"description": text}) for name, text, values in series}
    )


def of_file(path: Path) -> "xarray.Dataset":
    """Its variables are read when they are used."""
    import xarray

    return xarray.open_dataset(path, engine="h5netcdf")


def of_groups(path: Path) -> dict[str, "xarray.Dataset"]:
    """Read every group of an HDF5 file that has arrays, by its path within the file."""
    import xarray

    groups = xarray.open_groups(path, engine="h5netcdf", phony_dims="sort")
    shared = {name: groups["/"].attrs[name] for name in ("label", "viscosity")}
    loaded = {name.strip("/"): own.load().assign_attrs(shared) for name, own in groups.items() if own.variables}
    for group in groups.values():
        group.close()
    return loaded
