import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.setdefault("NSCHANNEL", str(ROOT / "target/release/nschannel"))
os.environ.update(line.split("=") for line in (ROOT / "tests/mpi.env").read_text().splitlines() if "=" in line)
os.environ.update(OMPI_MCA_ess_singleton_isolated="1", OPENBLAS_NUM_THREADS="1")

# A turbulent channel in small, with a scalar and a mesh that moves.
CHANNEL = """
mesh.x = { range = [0, 2], cells = 3, periodic = true }
mesh.y = { range = [0, 2], cells = 4 }
mesh.z = { range = [0, 1], cells = 2, periodic = true }
fluid.viscosity = 0.005
model = { name = "navier-stokes", frame_velocity = "auto" }
forcing.bulk_velocity = 1
scalar = { diffusivity = 0.01, initial = "y" }
initial = { profile = "reichardt", modes = 0.1 }
time = { step = 0.01, end = 0.1 }
statistics.every = 2
"""


def launcher(ranks):
    """Without a network where that is allowed, since a launcher listens on all interfaces.

    On one core and in a session of their own, ranks that wait yield to each other and not to other programs.
    """
    isolated = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]
    allowed = shutil.which("unshare") and subprocess.run([*isolated, "true"], capture_output=True).returncode == 0
    apart = ["setpriv", "--pdeathsig=TERM", "setsid", "taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))]
    mpirun = [os.environ.get("MPIRUN", "mpirun"), "-n", str(ranks)]
    return [*(isolated if allowed else []), *apart, *mpirun] if ranks else []


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    """Each test works in a folder of its own, which has channel.toml."""
    (tmp_path / "channel.toml").write_text(CHANNEL)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(tmp_path):
    """Run a case with some settings, and return its output folder."""

    def run(case, *settings, ranks=0, output="out"):
        command = [PROGRAM, "run", case, "--quiet", "--output", output, *(f"--set={setting}" for setting in settings)]
        subprocess.run([*launcher(ranks), *command], env=os.environ, check=True)
        return tmp_path / output

    return run


@pytest.fixture
def python():
    """Start some code in an interpreter of its own, or on several ranks."""

    def python(code, ranks=0):
        command = [*launcher(ranks), sys.executable, "-c", code]
        return subprocess.Popen(command, env=os.environ, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    return python


@pytest.fixture
def script(tmp_path):
    """Run one of scripts/, and return what it printed."""

    def script(name, *arguments, ranks=0):
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        environment = {**os.environ, "PATH": path, "NSCHANNEL_DNS": str(tmp_path / "no-dns")}
        command = [*launcher(ranks), ROOT / "scripts" / name, *arguments]
        return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout

    return script
