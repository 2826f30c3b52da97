#!/usr/bin/env python3
"""Rerun the benchmarks, and print the tables of docs/performance.md. Leave the machine idle meanwhile."""

import argparse
import json
import os
import shlex
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import PROGRAM, ROOT, cylinder_mesh, overrides, table

Report = dict[str, Any]

CASE = ROOT / "tests/data/oracle/channel-rns-alpha.toml"
# Boxes along x and z, for each multiple of the published mesh.
SIZES = {1: (3, 3), 10: (10, 9), 100: (30, 30)}
SAMPLED = ["statistics.start=0"]
ROUNDS = 3
# Of cases/meshes/cylinder-3d.geo, for about 10,000, 88,000 and 300,000 cells.
FINENESSES = (1.55, 3.35, 5.1)


def output(command: list[str]) -> Report:
    report: Report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return report


def launcher(ranks: int) -> list[str]:
    return [*shlex.split(os.environ.get("MPIRUN", "mpirun")), "-n", str(ranks)] if ranks > 1 else []


def timed(case: str, settings: list[str], flags: str, ranks: int = 2) -> Report:
    return output([*launcher(ranks), PROGRAM, "bench", case, "--json", *flags.split(), *overrides(settings)])


def bench(*settings: str, ranks: int = 2, threads: int = 1, flags: str = "--steps 20", case: str = str(CASE)) -> Report:
    os.environ.update(OMPI_MCA_rmaps_base_oversubscribe="1")
    return timed(case, ["solver.tolerance=1e-8", *settings], f"--threads={threads} {flags}", ranks)


def sized(size: int) -> list[str]:
    return [f"mesh.{axis}.cells={cells}" for axis, cells in zip("xz", SIZES[size], strict=True)]


def typical(*settings: str, ranks: int = 2, threads: int = 1) -> Report:
    """Of several runs, the one with the median time."""
    reports = [bench(*settings, ranks=ranks, threads=threads) for _ in range(ROUNDS)]
    return sorted(reports, key=lambda report: report["seconds_per_step"])[ROUNDS // 2]


def ms(report: Report) -> str:
    return f"{1e3 * report['seconds_per_step']:.1f}"


def mb(count: float) -> str:
    return f"{count / 1e6:.0f}"


def cylinder(fineness: float, ranks: int = 2) -> Report:
    """At Re = 100, on a mesh from Gmsh with flat faces, with the longest step that resolves the flow."""
    plain = ["mesh.curved=false", "probes={}", "history.every=1", "time.adaptive=false"]
    settings = [cylinder_mesh(fineness), *plain, "constants.peak=2.25", f"time.step={5e-4 / fineness}"]
    return timed("cylinder-3d", settings, "--threads=1 --warm-up=20 --steps=10", ranks)


def baseline(command: str) -> None:
    """`command CASE --method M --threads 2 --steps N` prints seconds_per_step and kinetic_energy as JSON."""

    def rows(folder: str) -> Iterator[list[object]]:
        for size, method, steps in [(1, "reuse", 20), (1, "published", 5), (10, "reuse", 20)]:
            case = Path(folder) / "case.toml"
            text = CASE.read_text()
            for cells in SIZES[size]:
                text = text.replace("cells = 3, periodic", f"cells = {cells} , periodic", 1)
            case.write_text(text)
            theirs = output([*shlex.split(command), str(case), f"--method={method}", "--threads=2", f"--steps={steps}"])
            for solver in ["fourier", "substructuring"] if (size, method) == (1, "reuse") else ["fourier"]:
                ours = typical(*sized(size), f"solver.method={solver}")
                gain = theirs["seconds_per_step"] / ours["seconds_per_step"]
                gap = f"{abs(theirs['kinetic_energy'] / ours['kinetic_energy'] - 1):.0e}" if steps == 20 else ""
                yield [f"{size}×", solver, ms(ours), method, ms(theirs), f"{gain:.0f}", gap]

    header = ["Mesh", "Solver", "ms a step", "NGSolve method", "ms a step", "Times faster", "Gap in energy"]
    with tempfile.TemporaryDirectory() as folder:
        table("Against NGSolve", header, rows(folder))


def against(other: str) -> None:
    """Times steps of both programs in turn, so that a machine whose speed drifts slows both alike."""

    def ratio(case: str, steps: int, order: int) -> float:
        flags = ["bench", case, "--json", "--threads=1", "--warm-up=50", f"--steps={steps}", *overrides(SAMPLED)]
        reports = {program: output([*launcher(2), program, *flags]) for program in [other, PROGRAM][::order]}
        return float(reports[PROGRAM]["mean_seconds_per_step"] / reports[other]["mean_seconds_per_step"])

    def row(case: str, steps: int) -> list[object]:
        ratios = sorted(ratio(case, steps, order) for order in (1, -1, 1, -1, 1))
        return [f"`{case}`", f"{ratios[2]:.2f}", f"{ratios[0]:.2f} to {ratios[-1]:.2f}"]

    rows = (row(*study) for study in [("channel180-quick", 200), ("channel180", 1000), ("heated-channel", 200)])
    table(f"A step over one of {other}", ["Case", "Median", "Range"], rows)


def runs() -> None:
    def row(case: str) -> list[object]:
        folder, start = Path("results/benchmark") / case, time.monotonic()
        flags = ["--quiet", "--overwrite", "--threads=1", f"--output={folder}"]
        subprocess.run([*launcher(2), PROGRAM, "run", case, *flags], check=True)
        memory = json.loads((folder / "summary.json").read_text())["peak_memory_bytes"]
        return [f"`{case}`", f"{time.monotonic() - start:.0f}", mb(memory)]

    table("Whole runs", ["Run", "Seconds", "MB"], map(row, ["channel180-fast", "channel180-fine"]))


def growth() -> None:
    def row(size: int) -> list[object]:
        report = typical(*sized(size))
        unknowns, memory = report["unknowns"], report["peak_memory_bytes"]
        own = sum(rank["memory_bytes"] for rank in report["per_rank"])
        each = [f"{1e9 * report['seconds_per_step'] / unknowns:.0f}", f"{own / unknowns:.0f}"]
        return [f"{size}×", f"{unknowns:,.0f}", ms(report), mb(memory), f"{report['setup_seconds']:.1f}", *each]

    header = ["Mesh", "Unknowns", "ms a step", "MB in all", "Set-up, s", "ns per unknown", "Own bytes per unknown"]
    table("Growth with the mesh", header, map(row, SIZES))


def cores() -> None:
    reports = [typical(*sized(10), ranks=ranks, threads=threads) for ranks, threads in [(1, 1), (2, 1), (1, 2)]]
    one = reports[0]["seconds_per_step"]
    rows = [[r["ranks"], r["threads"], ms(r), f"{one / r['seconds_per_step']:.2f}"] for r in reports]
    table("Ranks and threads, on the 10× mesh", ["Ranks", "Threads", "ms a step", "Speed-up"], rows)


def phases() -> None:
    fast = timed("channel180-fast", SAMPLED, "--warm-up 500 --steps 2000")
    published = bench(*SAMPLED, case="channel180", flags="--warm-up 5000 --steps 2000")

    def cells(report: Report, index: int) -> list[str]:
        phase = report["phases"][index]
        shares = [phase["seconds"] / report["mean_seconds_per_step"], phase["flop_share"], phase["bandwidth_share"]]
        return [f"{share:.0%}" if share else "" for share in shares]

    rows = [[phase["name"], *cells(fast, i), *cells(published, i)] for i, phase in enumerate(fast["phases"])]
    both = (fast, published)
    totals = [[f"{ms(r)} ms, {r['iterations_per_step']:.1f} iterations", "", ""] for r in both]
    shares = ["Of flop rate", "Of bandwidth"]
    header = ["Phase", "channel180-fast", *shares, "channel180", *shares]
    flops = " and ".join(f"{report['flop_rate'] / 1e9:.0f}" for report in both)
    rates = f"{flops} GFlop/s, and {fast['bandwidth'] / 1e9:.0f} GB/s"
    table(f"Phases, against {rates}", header, [*rows, ["a step", *totals[0], *totals[1]]])


def meshes() -> None:
    def row(fineness: float) -> list[object]:
        channel = timed("channel180-quick", [], "--threads=1 --warm-up=50")
        report = cylinder(fineness)
        cells, step = report["cells"], report["mean_seconds_per_step"]
        cost = step / cells / (channel["mean_seconds_per_step"] / channel["cells"])
        sizes = [f"{cells:,}", report["method"], f"{report['peak_memory_bytes'] / cells / 1e3:.0f}"]
        times = [f"{1e6 * step / cells:.1f}", f"{cost:.1f}", f"{report['setup_seconds'] / step:.0f}"]
        return [*sizes, f"{report['iterations_per_step']:.1f}", *times]

    header = ["Cells", "Method", "kB a cell", "Iterations", "µs a cell and step", "Over the channel's", "Set-up, steps"]
    table("The cylinder in a duct", header, map(row, FINENESSES))


def scaling() -> None:
    def row(name: str, report: Report) -> list[object]:
        memories = [rank["memory_bytes"] for rank in report["per_rank"]]
        memory = f"{mb(max(memories))} ({max(memories) * len(memories) / sum(memories):.2f} of the mean)"
        units = {"messages": 1, "bytes_sent": 1e3}
        sent = [f"{max(rank[key] for rank in report['per_rank']) / unit:,.0f}" for key, unit in units.items()]
        work, path = report["mean_work_seconds"], report["critical_path_seconds"]
        step = report["modelled_seconds_per_step"]
        times = [f"{1e3 * work:.2f}", f"{1e3 * path:.2f} (+{path / work - 1:.0%})", f"{1e3 * step:.2f}"]
        shares = [f"{share:.0%}" if share else "" for share in (report["coarse_share"], work / step)]
        return [name, f"{report['iterations_per_step']:.1f}", memory, *sent, *times, *shares]

    def rows() -> Iterator[list[object]]:
        flags = "--warm-up 10 --steps 40"
        yield row("`channel180-dns`", bench("solver.tolerance=1e-6", ranks=64, case="channel180-dns", flags=flags))
        yield row("The middle cylinder", cylinder(FINENESSES[1], ranks=64))

    # A rank that waits must leave its core to the others.
    os.environ.update(OMPI_MCA_mpi_yield_when_idle="1", OMPI_MCA_hwloc_base_binding_policy="none")
    counts = ["Case", "Iterations", "Own memory, MB", "Messages a step", "kB sent a step"]
    header = [*counts, "Mean work, ms", "Critical path", "With the network", "Coarse solves", "Efficiency"]
    table("On 64 ranks, with the largest counts of any rank", header, rows())


def main() -> None:
    studies = {study.__name__: study for study in (runs, growth, cores, phases, meshes, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="STUDY", help=f"any of {', '.join(studies)} [default: all]")
    parser.add_argument("--baseline", metavar="COMMAND", help=f"another solver to time as well: {baseline.__doc__}")
    parser.add_argument("--against", metavar="PROGRAM", help="another nschannel to time as well, in turn with this one")
    args = parser.parse_args()
    if unknown := [name for name in args.names if name not in studies]:
        parser.error(f"no study {unknown[0]}; choose from {', '.join(studies)}")
    if args.baseline:
        baseline(args.baseline)
    if args.against:
        against(args.against)
    for name in args.names or studies:
        studies[name]()


if __name__ == "__main__":
    main()
