import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.setdefault("NSCHANNEL", str(ROOT / "target/release/nschannel"))


@pytest.fixture
def run(tmp_path):
    """Run a case with some settings, and return its output folder."""

    def run(case, *settings):
        command = [PROGRAM, "run", case, "--quiet", "--output", "out", *(f"--set={setting}" for setting in settings)]
        subprocess.run(command, cwd=tmp_path, check=True)
        return tmp_path / "out"

    return run


@pytest.fixture
def script(tmp_path):
    """Run one of scripts/, and return what it printed."""

    def script(name, *arguments):
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        environment = {**os.environ, "PATH": path, "NSCHANNEL_DNS": str(tmp_path / "no-dns")}
        command = [ROOT / "scripts" / name, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    return script
