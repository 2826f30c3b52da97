"""Results as xarray Datasets, and NetCDF files in other programs."""

import json
import subprocess

import numpy as np
import pytest
import xarray
from conftest import PROGRAM, ROOT
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

import nschannel


def test_statistics_have_dimensions_and_descriptions():
    run = nschannel.run("channel.toml", {"statistics.spectra": [0.5]}, quiet=True)
    printed = subprocess.run([PROGRAM, "compare", run.path, "--json"], capture_output=True, check=True).stdout
    assert run.compare() == json.loads(printed) and run.summary["status"] == "finished"
    assert run.profiles.u.dims == ("y",) and float(run.profiles.u.integrate("y")) == pytest.approx(2, rel=0.05)
    assert run.history.kinetic_energy.sel(time=0.1, method="nearest") == run.summary["final"]["kinetic_energy"]
    for name, group in run.statistics.items():
        assert all(own.attrs["description"] for own in group.data_vars.values())
        assert name.startswith(("batches", "boundaries", "slice")) or set(group.dims) <= set(group.coords), name
    for engine in ("h5netcdf", "netcdf4"):
        with xarray.open_dataset(run.path / "statistics.h5", group="profiles", engine=engine) as profiles:
            assert profiles.uv.equals(run.profiles.uv)


@pytest.mark.parametrize("version", ["version-1", "version-2"])
def test_the_statistics_of_earlier_releases_open(version):
    run = nschannel.open(ROOT / "tests/data" / version)
    assert run.profiles.u.dims == ("y",) and run.history.bulk_velocity.values[-1] == pytest.approx(1)


def test_a_sample_is_the_same_in_xarray_netcdf_and_vtk(run):
    out = run("channel.toml", "snapshots.every=10", "planes={every=5,grid=[6,5,4],y=[0.5,1],walls=['ymin']}")
    subprocess.run([PROGRAM, "sample", out, "--grid", "6,5,4"], check=True)
    results = nschannel.open(out)
    fields = results.fields(grid=(6, 5, 4))
    assert list(fields) == ["u", "v", "w", "p", "scalar"] and fields.x[-1] == pytest.approx(2 - 2 / 6)
    xarray.testing.assert_allclose(nschannel.sample(max(results.snapshots.items())[1], (6, 5, 4)), fields, atol=1e-7)
    for engine in ("h5netcdf", "netcdf4"):
        with xarray.open_dataset("fields.nc", engine=engine) as file:
            assert file.equals(fields) and file.p.attrs["long_name"] == fields.p.attrs["long_name"]
        with xarray.open_dataset(out / "planes/y.nc", engine=engine) as file:
            last = file.isel(time=-1).reset_coords()[["u", "p"]]
            xarray.testing.assert_allclose(last, fields.sel(y=[0.5, 1]).reset_coords()[["u", "p"]], atol=1e-7)
    assert results.planes("wall_ymin").wall_stress_x.min() > 0

    for path, expected in [("fields.nc", fields.w), (out / "planes/y.nc", results.planes("y").w[0])]:
        reader = vtkNetCDFCFReader(file_name=str(path), spherical_coordinates=False)
        reader.Update()
        assert reader.output.bounds[:2] == pytest.approx([0, 2 - 2 / 6])
        assert np.array_equal(vtk_to_numpy(reader.output.GetPointData().GetArray("w")), expected.values.ravel())
