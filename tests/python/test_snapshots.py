"""VTK reads a snapshot back as the exact field, also between the nodes."""

import json

import numpy as np
import pytest
from conftest import ROOT
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import reference, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData, vtkStaticCellLocator
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOHDF import vtkHDFReader

# Polynomial flows, which the force keeps steady under the pressure x - 1/2.
CASE = """
[mesh]
x = {{ range = [0, 1], cells = 2 }}
y = {{ range = [0, 1], cells = 3, spacing = "cosine" }}
{z}
split = "mirrored"
[element]
degree = {degree}
[fluid]
viscosity = 1
[model]
name = "navier-stokes"
[forcing]
body = {body}
[boundary.default]
velocity = {velocity}
[initial]
velocity = {velocity}
[time]
step = 0.1
end = 0.3
[solver]
tolerance = 1e-13
[snapshots]
every = 2
"""


def solid(x, y, z):
    """Velocity, vorticity and Q of a cubic flow."""
    return [y**3 + z, z**2, x * y], [x - 2 * z, 1 - y, -3 * y**2], -(y + 2 * z * x)


def plane(x, y, z):
    return [y**2, x, 0], [0, 0, 1 - 2 * y], -2 * y


SOLID = {
    "z": "z = { range = [0, 1], cells = 2 }",
    "velocity": ["y^3 + z", "z^2", "x*y"],
    "body": ["3*y^2*z^2 + x*y - 6*y + 1", "2*x*y*z - 2", "y*(y^3 + z) + x*z^2"],
}
PLANE = {"z": "", "velocity": ["y^2", "x"], "body": ["2*x*y - 2 + 1", "y^2"]}


def read(path):
    reader = vtkHDFReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def through(kind, data):
    stage = kind()
    stage.SetInputData(data)
    stage.Update()
    return stage.GetOutput()


@pytest.mark.parametrize("split", ["kuhn", "reflected"])
def test_cells_are_joined_so_that_the_surface_is_the_domains_and_no_probe_misses(run, split):
    output = run(ROOT / "tests/data/faults/snapshot-cells.toml", f"mesh.split={split}")
    grid = read(output / "snapshots/step_000000001.vtkhdf")
    surface = through(vtkIntegrateAttributes, through(vtkDataSetSurfaceFilter, grid))
    assert surface.GetCellData().GetArray("Area").GetValue(0) == pytest.approx(24)

    places, points, cloud = 2 * np.random.default_rng(0).random((1000, 3)), vtkPoints(), vtkPolyData()
    points.SetData(numpy_to_vtk(places))
    cloud.SetPoints(points)
    probe = vtkProbeFilter()
    probe.SetSourceData(grid)
    # The default search of VTK 9.7 does not walk far enough among flat cells, be they linear or not.
    probe.SetCellLocator(vtkStaticCellLocator())
    found = through(lambda: probe, cloud).GetPointData()
    assert vtk_to_numpy(found.GetArray("vtkValidPointMask")).all()
    assert vtk_to_numpy(found.GetArray("vorticity"))[:, 2] == pytest.approx(2 * places[:, 1] - 2, abs=1e-6)


@pytest.mark.parametrize(("flow", "degree", "exact"), [(SOLID, 3, solid), (PLANE, 2, plane), (PLANE, 3, plane)])
def test_fields_are_exact_between_the_nodes(run, tmp_path, flow, degree, exact):
    (tmp_path / "case.toml").write_text(CASE.format(degree=degree, **flow))
    output = run("case.toml")
    series = json.loads((output / "snapshots.vtkhdf.series").read_text())["files"]
    assert [entry["time"] for entry in series] == pytest.approx([0.1, 0.2, 0.3])

    grid = read(output / series[-1]["name"])
    arrays = {
        name: vtk_to_numpy(grid.GetPointData().GetArray(name)) for name in ("velocity", "vorticity", "pressure", "Q")
    }
    assert grid.GetNumberOfCells() == (72 * 4 if flow is SOLID else 12 * 3)

    random = np.random.default_rng(0)
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        inside = [*random.dirichlet(np.ones(cell.GetCellDimension() + 1))[1:], 0.0][:3]
        point, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(reference(0), inside, point, weights)
        ids = [cell.GetPointId(node) for node in range(len(weights))]
        found = {name: np.dot(weights, values[ids]) for name, values in arrays.items()}
        velocity, vorticity, q = exact(*point)
        assert found["velocity"] == pytest.approx(velocity, abs=1e-10)
        assert found["vorticity"] == pytest.approx(vorticity, abs=1e-9)
        assert found["Q"] == pytest.approx(q, abs=1e-9)
        assert found["pressure"] == pytest.approx(point[0] - 0.5, abs=1e-8)


def test_mean_fields_open_with_the_flow_at_their_points(run, tmp_path):
    (tmp_path / "case.toml").write_text(CASE.format(degree=3, **SOLID))
    grid = read(run("case.toml", "statistics.every=1") / "mean.vtkhdf")
    points, arrays = vtk_to_numpy(grid.GetPoints().GetData()).T, grid.GetPointData()
    assert vtk_to_numpy(arrays.GetArray("velocity")) == pytest.approx(np.transpose(solid(*points)[0]), abs=1e-10)
    assert vtk_to_numpy(arrays.GetArray("pressure")) == pytest.approx(points[0] - 0.5, abs=1e-8)
    assert vtk_to_numpy(arrays.GetArray("reynolds_stress")) == pytest.approx(np.zeros((points.shape[1], 6)), abs=1e-12)
    surface = through(vtkIntegrateAttributes, through(vtkDataSetSurfaceFilter, grid))
    assert surface.GetCellData().GetArray("Area").GetValue(0) == pytest.approx(6)
