"""`initial.from` with the files that other programs write."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import nschannel

CASE = """
mesh.x = { range = [0, 1], cells = 2, periodic = true }
mesh.y = { range = [0, 1], cells = 2 }
mesh.z = { range = [0, 1], cells = 1 }
fluid.viscosity = 1
model.name = "navier-stokes"
boundary.default = { velocity = ["y^2*z", "z^2", "y"], scalar = "y*z" }
scalar.diffusivity = 1
time = { step = 1, end = 1 }
"""
POINTS = np.random.default_rng(0).uniform(0, 1, (20, 3))
EVEN = np.linspace(0, 1, 9)
CENTRES = EVEN[1:] - 1 / 16


def exact(x, y, z):
    return {"u": y * y * z + 0 * x, "v": z * z + 0 * x * y, "w": y + 0 * x * z, "scalar": y * z + 0 * x}


def flow(x=EVEN[:-1], y=EVEN, z=EVEN):
    grid = xarray.Dataset(coords={"x": x, "y": y, "z": z})
    return grid.assign(exact(grid.x, grid.y, grid.z)).transpose("z", "y", "x")


def start(data, **options):
    Path("case.toml").write_text(CASE)
    if data is not None:
        data.to_netcdf("start.nc", **options)
    simulation = nschannel.Simulation("case.toml", {"initial.from": "start.nc"})
    return np.column_stack([simulation.velocity(POINTS), simulation.scalar(POINTS)])


def staggered():
    """Each component on the faces across its own axis, as finite differences have it."""
    parts = [flow(EVEN[1:], CENTRES, CENTRES).u, flow(CENTRES, EVEN, CENTRES).v, flow(CENTRES, CENTRES).w]
    faces = [part.rename({axis: f"{axis}_face"}) for part, axis in zip(parts, "xyz", strict=True)]
    return xarray.merge([*faces, flow(CENTRES, CENTRES, CENTRES).scalar])


def everywhere(encoding):
    return {"encoding": dict.fromkeys(["u", "v", "w", "scalar"], encoding)}


FORMS = {
    "plain": (flow(), {}),
    "another order": (flow().transpose("x", "z", "y"), {"engine": "h5netcdf"}),
    "an order of its own for each": (flow().assign(v=flow().v.T), {}),
    "single precision": (flow().astype("f4").assign_coords(x=EVEN[:-1].astype("f4")), {}),
    "descending": (flow(EVEN[-2::-1], EVEN[::-1]), {}),
    "uneven, with the repeated end": (flow(EVEN, EVEN**1.5, np.sin(EVEN * np.pi / 2)), {}),
    "cell centres": (flow(CENTRES, CENTRES, CENTRES), {}),
    "another period of x, and ghost cells": (flow(EVEN[:-1] - 0.5, np.linspace(-0.2, 1.2, 11)), {}),
    "staggered": (staggered(), {}),
    "classic": (flow().expand_dims(time=[0.0]), {"format": "NETCDF3_CLASSIC", "unlimited_dims": ["time"]}),
    "the last of two times": (xarray.concat([0 * flow(), flow()], "time"), {}),
    "other names": (flow().rename(u="U", v="uy", w="velocity_z", scalar="temperature", x="X"), {}),
    "compressed": (flow(), everywhere({"zlib": True, "shuffle": True})),
    "packed": (flow(), everywhere({"dtype": "i4", "scale_factor": 1e-8, "add_offset": 0.5, "_FillValue": -(2**31)})),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_exact_start(form):
    data, options = FORMS[form]
    assert start(data, **options) == pytest.approx(np.column_stack(list(exact(*POINTS.T).values())), abs=2e-6)


def test_plain_hdf5_serves_if_the_lengths_tell_its_axes():
    data = flow(z=np.linspace(0, 1, 5)).transpose("y", "x", "z")
    with h5py.File("start.nc", "w") as file:
        file.update({name: variable.values for name, variable in data.variables.items()})
    assert start(None) == pytest.approx(start(flow()), abs=1e-9)


@pytest.mark.parametrize(("length", "waves"), [(1.1, 1), (1.5, 1), (2, 1), (2, 2), (1, 1)])
def test_a_field_that_lacks_the_period_of_the_mesh_is_warned_of(length, waves, capfd):
    data = flow(np.arange(0, length, 1 / 20))
    start(data.assign(scalar=data.scalar + np.cos(2 * np.pi * waves * data.x / length + 3 * data.y)))
    assert ("has a jump" in capfd.readouterr().err) == (length != waves)


FAULTS = {
    "no variable `w`": flow().drop_vars("w"),
    "no coordinates for the dimension `y`": flow().drop_vars("y"),
    "do not rise or fall": flow(y=np.roll(EVEN, 1)),
    r"no value for `u` at \(0, 0.5, 0.\d+\), which is in the fluid": flow().where(lambda data: data.y != 0.5),
    "does not cover the mesh: along y": flow(y=EVEN / 2),
    "does not cover the mesh: along x": flow(x=EVEN[:-3]),
    "does not cover the mesh: along z": flow().isel(z=0, drop=True),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_each_fault_is_named(cause):
    with pytest.raises(nschannel.InputError, match=cause):
        start(FAULTS[cause])


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT"])
def test_a_file_that_is_cut_short_is_named(kind):
    flow().to_netcdf("whole.nc", format=kind)
    whole = Path("whole.nc").read_bytes()
    for length in (0, 40, len(whole) // 2, len(whole) - 8):
        Path("start.nc").write_bytes(whole[:length])
        with pytest.raises(nschannel.InputError, match="cut short"):
            start(None)
