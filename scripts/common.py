"""What the benchmark, validation and study scripts share: the program, large meshes, and Markdown tables."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = os.environ.get("NSCHANNEL") or shutil.which("nschannel") or str(ROOT / "target/release/nschannel")
DIVERGED = 3


def nschannel(command: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    """Start the program, under NSCHANNEL_LAUNCHER if it steps a flow. Any failure but a blow-up ends the script."""
    launcher = shlex.split(os.environ.get("NSCHANNEL_LAUNCHER", "")) if command in ("run", "bench") else []
    ended = subprocess.run([*launcher, PROGRAM, command, *arguments], capture_output=True, text=True, check=False)
    if ended.returncode not in (0, DIVERGED):
        sys.exit(ended.stderr)
    return ended


def cylinder_mesh(fineness: float) -> str:
    """Have Gmsh make a mesh for `cylinder-3d`, once, and return its setting."""
    mesh = Path(f"results/meshes/cylinder-3d-{fineness}.msh").resolve()
    if not mesh.exists():
        mesh.parent.mkdir(parents=True, exist_ok=True)
        flags = f"-3 -order 2 -setnumber fineness {fineness} -format msh41 -bin -v 2".split()
        subprocess.run(["gmsh", str(ROOT / "cases/meshes/cylinder-3d.geo"), *flags, "-o", str(mesh)], check=True)
    return f"mesh.file={mesh}"


def overrides(settings: Iterable[str]) -> list[str]:
    return [f"--set={setting}" for setting in settings]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is known."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
