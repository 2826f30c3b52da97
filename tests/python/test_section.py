"""VTK reads the averages on a cross-section."""

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader


def test_a_laminar_pipe_has_its_parabola_and_its_wall_stress(run):
    settings = ["mesh.extrude={range=[0,0.2],cells=2}", "fluid.viscosity=1", "initial={}", "model.frame_velocity=0"]
    folder = run("pipe", *settings, "time={step=1,end=14}", "statistics={start=10,every=1}")
    reader = vtkXMLUnstructuredGridReader(file_name=str(folder / "section.vtu"))
    reader.Update()
    grid = reader.GetOutput()
    radii = np.linalg.norm(vtk_to_numpy(grid.GetPoints().GetData()), axis=1)
    names = ("velocity", "velocity_error", "reynolds_stress", "wall_stress")
    velocity, error, stress, wall = (vtk_to_numpy(grid.GetPointData().GetArray(name)) for name in names)

    assert np.abs(velocity[:, 0] - 2 * (1 - radii**2)).max() < 0.02
    assert np.abs(error).max() < 1e-4
    assert stress.shape == (len(radii), 6)
    assert abs(wall[radii > 0.99, 0].mean() / 4 - 1) < 0.03
    assert not wall[radii < 0.99].any()
    integrals = vtkIntegrateAttributes()
    integrals.SetInputData(grid)
    integrals.Update()
    assert abs(integrals.GetOutput().GetCellData().GetArray("Area").GetValue(0) - np.pi) < 1e-6
