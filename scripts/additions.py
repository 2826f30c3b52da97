#!/usr/bin/env python3
"""Time what a filter, each eddy viscosity, rotation, a scalar and buoyancy add to a step, for docs/performance.md.

The runs take turns of a fraction of a second, so that a machine whose speed swings slows all alike.
"""

import argparse
import json
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from common import PROGRAM, overrides, table

HEAT = ["scalar={diffusivity='nu/0.71',source='u/15.68',initial='15*(y*(2-y))^0.3'}", "boundary.default.scalar=0"]
# The settings, and the seconds of a turn. Those follow the cost roughly, so that the runs end together.
ADDED: dict[str, tuple[list[str], float]] = {
    "Nothing": ([], 0.15),
    "rNS-α, N = 1, 0.03 δ": (["model.name=rns-alpha", "model.deconvolution=1", "model.alpha=0.03*delta"], 0.22),
    "Smagorinsky": (["model.eddy_viscosity=smagorinsky"], 0.16),
    "Vreman": (["model.eddy_viscosity=vreman"], 0.2),
    "WALE": (["model.eddy_viscosity=wale"], 0.22),
    "Rotation": (["forcing.rotation=[0,0,0.25]"], 0.15),
    "A scalar": (HEAT, 0.23),
    "A buoyant scalar": ([*HEAT, "forcing.buoyancy=[0,0.05,0]"], 0.24),
}


def race(common: list[str], folder: Path) -> dict[str, float]:
    """The processor seconds of each run."""
    running, seconds = {}, {}
    try:
        for name, (settings, _) in ADDED.items():
            flags = ["--quiet", "--threads=1", "--overwrite", f"--output={folder / name}"]
            running[name] = subprocess.Popen([PROGRAM, "run", "channel180-fast", *flags, *overrides(common + settings)])
            os.kill(running[name].pid, signal.SIGSTOP)
        while running:
            for name, process in list(running.items()):
                os.kill(process.pid, signal.SIGCONT)
                time.sleep(ADDED[name][1])
                os.kill(process.pid, signal.SIGSTOP)
                ended, status, usage = os.wait4(process.pid, os.WNOHANG)
                if ended:
                    del running[name]
                    seconds[name] = usage.ru_utime + usage.ru_stime
                if status:
                    raise SystemExit(f"the run with {name.lower()} failed")
    finally:
        for process in running.values():
            process.kill()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("start", metavar="RUN", help="a finished channel180-fast to start from")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key in every run")
    args = parser.parse_args()
    common = [f"initial={{from='{args.start}'}}", "statistics.start=0"]
    with tempfile.TemporaryDirectory() as folder:
        # The difference between the two is free of the set-up and the start.
        short, long = (race([*common, f"time.end={steps}*dt", *args.set], Path(folder)) for steps in (200, 1700))
        summaries = {name: json.loads(Path(folder, name, "summary.json").read_text()) for name in ADDED}
    unit = long["Nothing"] - short["Nothing"]
    rows = (
        [name, f"{summary['iterations_per_step']:.2f}", f"{(long[name] - short[name]) / unit:.2f}"]
        for name, summary in summaries.items()
    )
    table("Models, forces and the scalar", ["Added", "Iterations a step", "Time"], rows)


if __name__ == "__main__":
    main()
