#!/usr/bin/env python3
"""Time `sample` and a control loop in steps of their case, and print that table of docs/performance.md."""

import argparse
import runpy
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from common import PROGRAM, table

import nschannel

OPPOSITION = Path(__file__).resolve().parents[1] / "python/examples/opposition_control.py"


def seconds(call: Callable[[], object], repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the output folder of a finished channel")
    parser.add_argument("--case", default="channel180-fast", help="that run's case")
    parser.add_argument("--turns", type=int, default=30, help="of 20 steps with control and 20 without")
    args = parser.parse_args()

    plain, controlled = (nschannel.Simulation(args.case, {"initial.from": args.run}, threads=1) for _ in range(2))
    control = runpy.run_path(str(OPPOSITION))["Opposition"](controlled, 15 / 180)
    for step in range(50):
        control.step(gain=step / 50)
    turns = [(seconds(plain.step, 20), seconds(control.step, 20)) for _ in range(args.turns)]

    with tempfile.TemporaryDirectory() as folder:
        command = [PROGRAM, "sample", args.run, "--grid=96,65,96", f"--output={folder}/fields.nc"]
        sampling = seconds(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL), 3)
    rows = [
        ["`sample`", f"{sampling / median(turn[0] for turn in turns):.0f}"],
        ["A step under opposition control", f"{median(own / other for other, own in turns):.2f}"],
    ]
    table("Arrays and control", ["", "In plain steps"], rows)


if __name__ == "__main__":
    main()
