#!/usr/bin/env python3
"""Rerun the benchmarks, and print the tables of docs/performance.md. Leave the machine idle meanwhile."""

import argparse
import json
import os
import shlex
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import PROGRAM, ROOT, overrides, table

Report = dict[str, Any]

CASE = ROOT / "tests/data/oracle/channel-rns-alpha.toml"
# Boxes along x and z, for each multiple of the published mesh.
SIZES = {1: (3, 3), 10: (10, 9), 100: (30, 30)}
SAMPLED = ["statistics.start=0"]
ROUNDS = 3


def output(command: list[str]) -> Report:
    report: Report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return report


def timed(case: str, settings: list[str], flags: str, ranks: int = 2, program: str = PROGRAM) -> Report:
    launcher = [*shlex.split(os.environ.get("MPIRUN", "mpirun")), "-n", str(ranks)] if ranks > 1 else []
    return output([*launcher, program, "bench", case, "--json", *flags.split(), *overrides(settings)])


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


def against(other: str, start: str | None) -> None:
    """Times both programs in turn, so that a machine whose speed drifts slows both alike."""
    turbulent = [f"initial.from={start}"] if start else []
    sampled = [*turbulent, *SAMPLED]

    def once(program: str, cap: str, case: str, settings: list[str], flags: str) -> Report:
        os.environ["NSCHANNEL_ISA"] = cap
        return timed(case, settings, flags, program=program)

    def rounds(cases: tuple[str, str], settings: list[str], flags: str) -> Iterator[tuple[list[Report], list[Report]]]:
        """For each instruction set, the other program's reports and ours."""
        runs = [(other, "", cases[0]), *((PROGRAM, cap, cases[1]) for cap in ("avx512", "avx2"))]
        theirs, *ours = zip(*([once(*run, settings, flags) for run in runs] for _ in range(ROUNDS)), strict=True)
        for reports in {reports[0]["instruction_set"]: reports for reports in ours}.values():
            yield list(theirs), list(reports)

    def rows() -> Iterator[list[object]]:
        resolved, quick = "channel180-resolved", "channel180-quick"
        for cases, settings, flags, key in [
            (("channel180", "channel180"), [], "--warm-up 500 --steps 1000", "seconds_per_step"),
            ((resolved, resolved), turbulent, "--warm-up 20 --steps 40", "seconds_per_step"),
            ((resolved, quick), sampled, "--warm-up 40 --steps 100", "mean_seconds_per_step"),
        ]:
            for theirs, ours in rounds(cases, settings, flags):
                times = [f"{1e3 * statistics.median(r[key] for r in reports):.2f}" for reports in (theirs, ours)]
                gain = statistics.median(a[key] / b[key] for a, b in zip(theirs, ours, strict=True))
                memory = [mb(reports[0]["peak_memory_bytes"]) for reports in (theirs, ours)]
                yield [cases[1], ours[0]["instruction_set"], *times, f"{gain:.2f}", *memory]

    header = ["Case", "Instruction set", "Other, ms a step", "Ours", "Times faster", "Other, MB", "Ours"]
    table(f"Against {other}", header, rows())
    del os.environ["NSCHANNEL_ISA"]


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
    quick = timed("channel180-quick", SAMPLED, "--warm-up 2000 --steps 1000")
    published = bench(*SAMPLED, case="channel180", flags="--warm-up 5000 --steps 2000")

    def cells(report: Report, index: int) -> list[str]:
        phase = report["phases"][index]
        shares = [phase["seconds"] / report["mean_seconds_per_step"], phase["flop_share"], phase["bandwidth_share"]]
        return [f"{share:.0%}" if share else "" for share in shares]

    rows = [[phase["name"], *cells(quick, i), *cells(published, i)] for i, phase in enumerate(quick["phases"])]
    both = (quick, published)
    totals = [[f"{ms(r)} ms, {r['iterations_per_step']:.1f} iterations", "", ""] for r in both]
    shares = ["Of flop rate", "Of bandwidth"]
    header = ["Phase", "channel180-quick", *shares, "channel180", *shares]
    flops = " and ".join(f"{report['flop_rate'] / 1e9:.0f}" for report in both)
    rates = f"{flops} GFlop/s, and {quick['bandwidth'] / 1e9:.0f} GB/s"
    table(f"Phases, against {rates}", header, [*rows, ["a step", *totals[0], *totals[1]]])


def scaling() -> None:
    # A rank that waits must leave its core to the others.
    os.environ.update(OMPI_MCA_mpi_yield_when_idle="1", OMPI_MCA_hwloc_base_binding_policy="none")
    report = bench("solver.tolerance=1e-6", ranks=64, case="channel180-dns", flags="--warm-up 10 --steps 40")
    units = {"memory_bytes": 1e6, "messages": 1, "bytes_sent": 1e3}
    most = [f"{max(rank[key] for rank in report['per_rank']) / unit:,.0f}" for key, unit in units.items()]
    work, path, step = report["mean_work_seconds"], report["critical_path_seconds"], report["modelled_seconds_per_step"]
    times = [f"{1e3 * work:.2f}", f"{1e3 * path:.2f} (+{path / work - 1:.0%})", f"{1e3 * step:.2f}"]
    row = [report["ranks"], *most, *times, f"{report['modelled_efficiency']:.0%}"]

    counts = ["Own memory, MB", "Messages a step", "kB sent a step"]
    header = ["Ranks", *counts, "Mean work, ms", "Critical path", "With the network", "Efficiency"]
    table("channel180-dns, with the largest counts of any rank", header, [row])


def main() -> None:
    studies = {study.__name__: study for study in (growth, cores, phases, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="STUDY", help=f"any of {', '.join(studies)} [default: all]")
    parser.add_argument("--baseline", metavar="COMMAND", help=f"another solver to time as well: {baseline.__doc__}")
    parser.add_argument("--against", metavar="PROGRAM", help="another nschannel to time as well, in turn with this one")
    parser.add_argument("--start", metavar="RUN", help="for --against: a turbulent channel that both can start from")
    args = parser.parse_args()
    if unknown := [name for name in args.names if name not in studies]:
        parser.error(f"no study {unknown[0]}; choose from {', '.join(studies)}")
    if args.baseline:
        baseline(args.baseline)
    if args.against:
        against(args.against, args.start)
    for name in args.names or studies:
        studies[name]()


if __name__ == "__main__":
    main()
