"""The solver from Python."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import nschannel

POINTS = np.random.default_rng(0).uniform(0, 1, (5, 3))
PLANE = {
    "mesh": {"x": {"range": [0, 1], "cells": 2, "periodic": True}, "y": {"range": [0, 1], "cells": 2}},
    "model": {"name": "navier-stokes"},
    "fluid.viscosity": 1,
    "time": {"step": 1, "end": 30},
    "solver.tolerance": 1e-12,
}


def fields(folder):
    with h5py.File(f"{folder}/checkpoint.h5") as file:
        return file["fields"][:]


def ends_with(process, status=0):
    printed = process.communicate(timeout=200)[0]
    assert process.returncode == status, printed
    return printed


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("imports", ["from mpi4py import MPI; import h5py, nschannel", "import nschannel, h5py"])
def test_steps_give_the_bits_of_the_program_however_often_they_are_read(run, python, ranks, imports):
    code = f"""{imports}
simulation = nschannel.Simulation("channel.toml")
from mpi4py import MPI
assert (nschannel.rank(), nschannel.ranks()) == (MPI.COMM_WORLD.rank, {ranks})
while not simulation.is_finished:
    simulation.step(2)
    read = [simulation.velocity([1, 1, 1])[0], simulation.pressure([1, 1, 1]), simulation.scalar([1, 1, 1])]
    assert all(other == read for other in MPI.COMM_WORLD.allgather(read))
simulation.save("stepped")
assert h5py.File("stepped/checkpoint.h5").attrs["step"] == 10
"""
    ends_with(python(code, ranks))
    assert np.array_equal(fields("stepped"), fields(run("channel.toml", ranks=ranks)))
    assert nschannel.open("stepped").profiles.equals(nschannel.open("out").profiles)


def test_a_wall_and_a_force_drive_their_exact_flow():
    Path("empty.toml").touch()
    simulation = nschannel.Simulation("empty.toml", PLANE)
    simulation.set_boundary_velocity("ymax", [2, 0])
    simulation.set_body_force(lambda points: np.array([6, 0, 0]) + points * [0, 4, 0])
    simulation.step(30)
    y = POINTS[:, 1]
    assert simulation.is_finished and simulation.boundary_areas("ymax").sum() == pytest.approx(1)
    assert simulation.velocity(POINTS[:, :2]) == pytest.approx(np.outer(2 * y + 3 * y * (1 - y), [1, 0]), abs=1e-9)
    assert simulation.pressure(POINTS[:, :2]) == pytest.approx(2 * y**2 - 2 / 3, abs=0.05)
    assert np.isnan(simulation.velocity([[0, 1.5]])).all() and simulation.velocity(np.zeros((0, 3))).shape == (0, 3)
    assert simulation.history.kinetic_energy[-1] == simulation.integrals["kinetic_energy"]


def test_a_restored_state_goes_on_as_it_did_with_its_controls():
    simulation = nschannel.Simulation("channel.toml")
    simulation.set_boundary_velocity("ymin", 0.1 * np.sin(np.pi * simulation.boundary_points("ymin")[:, [0, 0, 0]]))
    simulation.set_body_force(lambda points: np.cos(points[:, [1, 1, 1]]))
    simulation.step(3)
    simulation.save("state")
    simulation.step(4)
    first = simulation.velocity(POINTS)
    simulation.set_boundary_velocity("ymax", [1, 0, 0])
    simulation.step()
    simulation.restore("state")
    for restored in (simulation, nschannel.Simulation("channel.toml", resume="state")):
        restored.step(4)
        assert restored.steps == 7 and np.array_equal(restored.velocity(POINTS), first)
    at_rest = simulation.fields(x=0.5, y=0.25, z=0.75)
    assert at_rest.v.item() == pytest.approx(simulation.velocity([0.5, 0.25, 0.75] - simulation.mesh_shift)[1])


def test_errors_are_exceptions_that_leave_a_simulation_whole():
    simulation = nschannel.Simulation("channel.toml")
    wall = simulation.boundary_points("ymin")
    for call, cause in [
        (lambda: nschannel.Simulation("chanel180"), "channel180"),
        (lambda: nschannel.Simulation("channel.toml", {"time.ned": 1}), "did you mean `time.end`|did you mean `end`"),
        (lambda: nschannel.Simulation("channel.toml", {"time.end": None}), "a setting is None"),
        (lambda: nschannel.open("nothing"), "has no statistics.h5"),
        (lambda: simulation.step(-1), "whole number"),
        (lambda: simulation.velocity([[1, 2]]), "shape"),
        (lambda: simulation.velocity([[np.nan, 0, 0]]), "not finite"),
        (lambda: simulation.pressure(POINTS), "before the first step"),
        (lambda: simulation.boundary_points("xmin"), "periodic"),
        (lambda: simulation.set_boundary_velocity("ymin", wall[1:]), "one for each"),
        (lambda: simulation.set_boundary_velocity("ymin", wall + np.inf), "not finite"),
        (lambda: simulation.fields((4, 0, 4)), "count along y"),
        (lambda: simulation.restore("nothing"), "nothing"),
        (lambda: (simulation.set_boundary_velocity("ymin", [0, 1, 0]), simulation.step()), "net outflow"),
    ]:
        with pytest.raises(nschannel.InputError, match=cause):
            call()
    simulation.set_boundary_velocity("ymin", [0, 0, 0])
    untouched = nschannel.Simulation("channel.toml")
    simulation.step(2), untouched.step(2)
    assert simulation.velocity(POINTS) == pytest.approx(untouched.velocity(POINTS), abs=1e-7)

    with pytest.raises(nschannel.DivergedError, match="step 2"):
        nschannel.Simulation("channel.toml", {"forcing.body": ["sqrt(0.015 - t)", 0, 0]}).step(3)


def test_a_rank_that_fails_ends_the_job(python):
    code = "import nschannel; flow = nschannel.Simulation('channel.toml'); 1 / nschannel.rank(); flow.step()"
    assert "ZeroDivisionError" in ends_with(python(code, 2), 1)


def test_a_force_that_fails_on_one_rank_is_an_error_on_all(python):
    code = """import nschannel, pytest
simulation = nschannel.Simulation("channel.toml")
with pytest.raises(nschannel.InputError if nschannel.rank() else ZeroDivisionError, match="division by zero"):
    simulation.set_body_force(lambda points: points * (1 / nschannel.rank()))
simulation.step()
"""
    ends_with(python(code, 2))


@pytest.mark.parametrize("call", ["simulation.step(10**6)", "nschannel.run(*case, output='out', quiet=True)"])
def test_ctrl_c_interrupts_a_long_call(python, call):
    process = python(f"""import nschannel, os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
case = "channel.toml", {{"time.end": 1e4}}
simulation = nschannel.Simulation(*case)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    {call}
except KeyboardInterrupt:
    simulation = simulation if simulation.steps else nschannel.Simulation(*case, resume="out")
    simulation.step()
    print("went on")
""")
    assert "went on" in ends_with(process)


def test_the_package_is_also_the_command(python):
    code = "import sys; from nschannel.__main__ import main; sys.argv[1:] = {!r}.split(); sys.exit(main())"
    ends_with(python(code.format("run channel.toml"), 2))
    assert nschannel.open("results/channel").summary["ranks"] == 2
    assert "holds" in ends_with(python(code.format("run channel.toml")), 2)


def test_a_layer_that_a_program_blows_through_is_a_layer_no_longer():
    heated = {
        "forcing.buoyancy": [0, 1],
        "scalar": {"diffusivity": 1},
        "boundary": {"ymin": {"scalar": 0}, "ymax": {"scalar": 1}},
        "statistics": {"start": 20, "every": 1},
    }
    Path("empty.toml").write_text("")
    simulation = nschannel.Simulation("empty.toml", PLANE | heated)
    for wall in ("ymin", "ymax"):
        simulation.set_boundary_velocity(wall, [0, 1, 0])
    while not simulation.is_finished:
        simulation.step()
    simulation.save("out")
    figures = nschannel.open("out").compare()
    assert figures["nusselt_from"] is None and not any("stationary" in words for words in figures["warnings"])
