"""Turns what callers give into what the extension module takes."""

import json
import operator
import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array: TypeAlias = NDArray[np.float64]
AnyPath: TypeAlias = str | os.PathLike[str]
Settings: TypeAlias = Mapping[str, object]
Grid: TypeAlias = Sequence[int | ArrayLike | None]


def toml(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, bool | int | float):
        return repr(value).lower()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{toml(key)} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, Sequence):
        return "[" + ", ".join(map(toml, value)) + "]"
    raise InputError(f"a setting is {value!r}; it must be a number, a text, a list or a dict")


def overrides(settings: Settings | None) -> list[str]:
    return [f"{key}={toml(value)}" for key, value in (settings or {}).items()]


def count(what: str, value: int, least: int = 0, most: int = 10**9) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(f"{what} is {value!r}; it must be a whole number from {least} to {most}")
    return operator.index(value)


def thread_count(threads: int | None) -> int | None:
    return None if threads is None else count("threads", threads, 1, 1024)


def numbers(what: str, values: ArrayLike) -> Array:
    try:
        return np.asarray(values).astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of real numbers") from error


def vectors(what: str, values: ArrayLike, dimension: int) -> tuple[Array, tuple[int, ...]]:
    """Return them as rows of three, and the shape of the array that held them."""
    given = numbers(what, values)
    if given.shape[-1:] not in ((3,), (dimension,)):
        raise InputError(f"{what} have the shape {given.shape}; give one row of 3 for each")
    rows = np.zeros((given.size // given.shape[-1], 3))
    rows[:, : given.shape[-1]] = given.reshape(-1, given.shape[-1])
    return rows, given.shape


def axes(grid: Grid | None, given: Sequence[ArrayLike | None]) -> list[int | list[float] | None]:
    """An entry of `grid` is a count or some coordinates. One of `given` is some coordinates or just one, and wins."""
    if grid is not None and (np.isscalar(grid) or len(grid) not in (2, 3)):
        raise InputError("the grid takes one entry for each axis, as in grid=(96, 65, 96)")

    def along(name: str, entry: int | ArrayLike | None, points: ArrayLike | None) -> int | list[float] | None:
        if points is None and isinstance(entry, int | np.integer):
            return count(f"the grid's count along {name}", int(entry), 1)
        if points is None and entry is None:
            return None
        values = numbers(f"the grid's {name}", entry if points is None else np.atleast_1d(points))  # type: ignore[arg-type]
        if values.ndim != 1:
            raise InputError(f"the grid's {name} must be a whole count, or a list of coordinates")
        return [float(value) for value in values]

    entries = [*(() if grid is None else grid), None, None, None][:3]
    return [along(*axis) for axis in zip("xyz", entries, given, strict=True)]
