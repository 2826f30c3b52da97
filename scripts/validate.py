#!/usr/bin/env python3
"""Rerun the turbulent flows and the four papers' experiments, and print our figures beside the published ones.

Runs go to results/validation and are resumed from there. docs/validation.md holds the tables.
"""

import argparse
import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from common import cylinder_mesh, nschannel, overrides, table

RESULTS = Path("results/validation")


def run(case: str, *settings: str) -> dict[str, Any]:
    """Return the summary of a run, also of one that diverged."""
    output = RESULTS / "_".join([case, *(Path(setting.split("=")[1]).name for setting in settings)])
    nschannel("run", case, "--quiet", "--resume", "--output", str(output), *overrides(settings))
    summary: dict[str, Any] = json.loads((output / "summary.json").read_text())
    return summary


def compared(case: str, seed: int = 0) -> dict[str, Any]:
    """Return the figures of `compare` for a run."""
    run(case, f"initial.seed={seed}")
    found: dict[str, Any] = json.loads(nschannel("compare", str(RESULTS / f"{case}_{seed}"), "--json").stdout)
    return found


def rates(errors: Iterator[float], levels: Sequence[object], published: Sequence[float] = ()) -> Iterator[list[object]]:
    """Rows of errors, with the order from each level to the next, which has half its step or cells."""
    last = math.nan
    for index, error in enumerate(errors):
        row = [levels[index], f"{error:.3e}", f"{math.log2(last / error):.2f}" if index else ""]
        yield row + [f"{value:.3e}" for value in published[index : index + 1]]
        last = error


def refined(case: str, norm: str, sizes: Sequence[int], *settings: str) -> Iterator[float]:
    return (run(case, f"constants.n={n}", *settings)[norm]["error_h1"] for n in sizes)


def channel() -> None:
    """The channels of DNS quality, against the files that `compare` finds."""

    def percent(value: float | None, digits: int = 1) -> str:
        return "" if value is None else f"{value:.{digits}%}"

    def row(case: str, seed: int) -> list[object]:
        found = compared(case, seed)
        own, dns = ([*found[f"peak_rms{end}"], found[f"peak_shear_stress{end}"]] for end in ("", "_dns"))
        peaks = ", ".join(f"{a / b - 1:+.1%}" for a, b in zip(own, dns, strict=True))
        friction = f"{found['re_tau']:.1f} ± {found['re_tau_error']:.1f}"
        gaps = [percent(found["pressure_rms_gap"]), ", ".join(map(percent, found["vorticity_rms_gap"]))]
        error, residual = percent(found["mean_error_wall_units"], 2), f"{found['budget_residual']:.3f}"
        return [f"`{case}`, {seed}", friction, error, peaks, *gaps, residual]

    others = ["180-fine", "180-quick", "180-resolved", "395-quick", "590-quick"]
    runs = [("channel180-fast", seed) for seed in range(3)] + [(f"channel{name}", 0) for name in others]
    header = ["Case, seed", "Re_τ", "Mean profile", "Peak u, v, w, uv", "Pressure rms", "Vorticity rms", "Residual⁺"]
    table("The channel", header, (row(*arguments) for arguments in runs))


def flows() -> None:
    """The other canonical flows, each with the published figures. A pipe's profile needs its file among the DNS's."""
    published: dict[str, dict[str, float | str]] = {
        "pipe": {"re_tau": 181.05, "mean_error_wall_units": "", "peak_rms": 2.67, "largest_mean_w": 0},
        "duct": {"re_tau": 151, "secondary_flow": "0.01 to 0.02"},
        "open-channel180": {"re_tau": "", "total_stress_departure": 0},
        "couette": {"re_tau": "", "total_stress_departure": 0},
        "taylor-green-3d": {"peak_energy_loss": 0.01286, "peak_energy_loss_time": 8.97},
        "heated-channel": {"re_tau": 149, "nusselt": 15.36, "scalar_centre": 15.60, "scalar_peak_rms": 2.40},
    }

    def rows(case: str) -> Iterator[list[object]]:
        found = compared(case)
        for key, theirs in published[case].items():
            ours = found[key][0] if isinstance(found[key], list) else found[key]
            yield [f"`{case}`", f"`{key}`", "" if ours is None else f"{ours:.4g}", theirs]

    table("Other flows", ["Case", "Figure", "Ours", "Published"], (row for case in published for row in rows(case)))


def vortex() -> None:
    studies = [
        ("1, mini", "vortex-mini", [2, 8, 32, 128], [6.061e-1, 1.723e-1, 4.635e-2, 1.190e-2]),
        ("2, Taylor-Hood", "vortex", [4, 8, 16, 32, 64], [1.005e-1, 6.553e-2, 1.678e-2, 4.089e-3, 1.141e-3]),
    ]
    for title, case, sizes, published in studies:
        errors = refined(case, "l2_in_time", sizes)
        header = ["1/h", "Error in L²(H¹)", "Rate", "Published error"]
        table(f"Cuff et al., Table {title}", header, rates(errors, sizes, published))


def connors() -> None:
    header = ["Error in L∞(H¹)", "Rate", "Published error"]
    studies = [("1", "disc", [1.26e-1, 4.05e-2, 1.33e-2]), ("2", "square", [4.141e-4, 1.131e-4, 2.952e-5])]
    for number, case, published in studies:
        meshes = [f"{case}-{level}" for level in (1, 2, 3)]
        errors = (run(case, f"mesh.file=meshes/{mesh}.msh")["maximum"]["error_h1"] for mesh in meshes)
        table(f"Connors, Table {number}", ["Mesh", *header], rates(errors, meshes, published))
    sizes, published = [11, 22, 44, 88], [9.512e-1, 3.163e-1, 7.641e-2, 1.776e-2]
    rows = rates(refined("taylor-green", "maximum", sizes), sizes, published)
    table("Connors, Table 3, Taylor-Green", ["Cells a side", *header], rows)


def cubic() -> None:
    header = ["Cells a side", "Error in H¹", "Rate"]
    table("Ethier-Steinman", header, rates(refined("ethier-steinman", "final", [2, 4, 8]), [2, 4, 8]))
    for order in (0, 1):
        errors = refined("manufactured", "final", [24, 48, 96], f"model.deconvolution={order}")
        table(f"Cubic elements with α = h and N = {order}", header, rates(errors, [24, 48, 96]))


def pressure() -> None:
    def row(n: int, published: tuple[float, float]) -> list[object]:
        families = ("scott-vogelius", "taylor-hood")
        errors = [run("pressure", f"constants.n={n}", f"element.family={family}") for family in families]
        pairs = zip(errors, published, strict=True)
        return [n, *(f"{value:.3e}" for ours, theirs in pairs for value in (ours["l2_in_time"]["error_h1"], theirs))]

    published = [(7.332e-5, 3.075e-3), (7.332e-5, 5.315e-3), (7.332e-5, 1.716e-2), (7.330e-5, 3.584e-2)]
    header = ["n", "Scott-Vogelius", "Published", "Taylor-Hood", "Published"]
    table("Manica et al., Table 4.1", header, (row(n, pair) for n, pair in enumerate(published)))


def conservation() -> None:
    def row(scheme: str) -> list[object]:
        summary = run("conservation", f"model.scheme={scheme}")
        first, last = summary["initial"], summary["final"]
        keys = ("model_energy", "helicity")
        return [scheme, *(f"{abs(last[key] / first[key] - 1):.1e}" if key in first else "" for key in keys)]

    header = ["Scheme", "Change of model energy", "Change of helicity"]
    table("Rebholz and Miles, 100 inviscid steps", header, map(row, ("conservative", "crank-nicolson")))


def forces(summary: dict[str, Any]) -> list[str]:
    if summary["status"] != "finished":
        return [f"diverged at t = {summary['time']:.2f}", ""]
    return [f"{summary['maximum'][key]:.3f}" for key in ("drag", "lift")]


def cylinder() -> None:
    def rows() -> Iterator[list[object]]:
        yield ["Navier-Stokes, resolved", *forces(run("cylinder")), "2.93 to 2.97", "0.47 to 0.49"]
        adaptive = run("cylinder", "time.step=4e-3", "time.adaptive=true")
        yield [f"Navier-Stokes, adaptive, {adaptive['steps']} steps", *forces(adaptive), "", ""]
        plain = run("cylinder-coarse", "model.name=navier-stokes", "model.scheme=crank-nicolson")
        yield ["Navier-Stokes, coarse", *forces(plain), "3.393", "0.750"]
        drags = [3.044, 3.074, 3.107, 3.142, 3.180, 3.220, 3.264]
        lifts = [0.524, 0.511, 0.506, 0.501, 0.497, 0.492, 0.487]
        for index, (drag, lift) in enumerate(zip(drags, lifts, strict=True)):
            alpha = f"{0.010 + 0.001 * index:.3f}"
            ours = forces(run("cylinder-coarse", f"model.alpha={alpha}"))
            yield [f"rNS-α, coarse, α = {alpha}", *ours, f"{drag:.3f}", f"{lift:.3f}"]
        for label, settings in [
            ("α = 0.0022, Δt = 0.005 as published", ("time.step=0.005",)),
            ("α = 0.0022", ()),
            ("α = 0.01084", ("model.alpha=0.01084",)),
            ("α = 0.0022, Taylor-Hood", ("element.family=taylor-hood",)),
        ]:
            yield [f"NS-ω, {label}", *forces(run("cylinder-omega", *settings)), "", ""]

    table("The cylinder", ["Model", "Largest drag", "Largest lift", "Published drag", "Published lift"], rows())


def cylinder3d() -> None:
    def row(fineness: float) -> list[object]:
        final = run("cylinder-3d", cylinder_mesh(fineness))["final"]
        drag, difference = final["drag"], final["probe0_p"] - final["probe1_p"]
        return [fineness, f"{drag / 6.18533 - 1:+.2%}", f"{difference / 0.171007 - 1:+.1%}", f"{final['lift']:.4f}"]

    header = ["Fineness", "Error of the drag", "Of the pressure difference", "Lift"]
    table("The cylinder in a duct", header, map(row, (1.3, 1.65, 1.75)))


def separation() -> None:
    """The hill's gaps need Breuer's files among the DNS's."""
    sphere, hill = compared("sphere"), compared("periodic-hill")
    rows = [
        ["`sphere`", "Drag", f"{sphere['forces']['drag']['mean']:.3f}", 1.087],
        ["`periodic-hill`", "Reattachment", f"{hill['reattachment']:.2f} ± {hill['reattachment_error']:.2f}", 5.24],
    ]
    for key in ("mean_velocity_gap", "shear_stress_gap"):
        rows.append(["", f"`{key}`", ", ".join(f"{gap:.3f}" for gap in hill["hill"][key] if gap is not None), ""])
    table("Separated flows", ["Case", "Figure", "Ours", "Published"], rows)


def buoyancy() -> None:
    """The flows with rotation or buoyancy."""

    def spelt(figures: dict[str, Any], key: str, digits: int) -> str:
        return f"{figures[key]:.{digits}f} ± {figures[key + '_error']:.{digits}f}"

    cavity, layer, couette, rotating = map(
        compared, ("heated-cavity", "rayleigh-benard", "stratified-couette", "rotating-channel")
    )
    sources = [key for key in layer["nusselt_from"] if not key.endswith("_error")]
    rows: list[Sequence[object]] = [
        ["`heated-cavity`", "Nusselt number", f"{cavity['nusselt']:.5f}", 8.8252],
        *(
            ["`rayleigh-benard`", f"Nusselt number, `{key}`", spelt(layer["nusselt_from"], key, 2), ""]
            for key in sources
        ),
        ["`stratified-couette`", "Re_τ", spelt(couette, "re_tau", 1), 181],
        ["", "Nusselt number", spelt(couette, "nusselt", 2), "6.40"],
        ["`rotating-channel`", "Slope in the core, over 2Ω", spelt(rotating, "core_slope", 3), "Near 1"],
        ["", "Re_τ of each wall", ", ".join(f"{number:.0f}" for number in rotating["wall_re_tau"]), ""],
        ["", "Total stress off its line", f"{rotating['total_stress_departure']:.1%}", ""],
    ]
    table("Rotation and buoyancy", ["Case", "Figure", "Ours", "Published"], rows)


def step() -> None:
    def row(label: str, case: str, *settings: str) -> list[object]:
        summary = run(case, *settings)
        final = summary["final"]
        return [label, f"{summary['status']} at t = {summary['time']:g}", f"{final['divergence']:.0e}"]

    runs = [
        ("Navier-Stokes", "step-omega", "model.name=navier-stokes", "model.scheme=crank-nicolson"),
        ("NS-ω, α = √(νΔt)", "step-omega"),
        ("NS-ω, α = 0.627", "step-omega", "model.alpha=0.627"),
        ("NS-α, Taylor-Hood", "step-alpha"),
    ]
    table("The step", ["Model", "Outcome", "Divergence"], (row(*entry) for entry in runs))


def imex() -> None:
    def row(alpha: float) -> list[object]:
        summary = run("channel180-imex", f"model.alpha={alpha}")
        outcome = f"{summary['status']} at t = {summary['time']:g}"
        return [alpha, outcome, f"{summary['maximum']['cfl']:.1f}", "blows up before t = 30"]

    header = ["α", "Outcome", "Largest CFL", "Published"]
    table("IMEX NS-α on the published channel", header, map(row, (0.03, 0.07, 0.25)))


STUDIES = (
    channel,
    flows,
    cylinder3d,
    separation,
    buoyancy,
    vortex,
    connors,
    cubic,
    pressure,
    conservation,
    cylinder,
    step,
    imex,
)


def main() -> None:
    studies = {study.__name__: study for study in STUDIES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="STUDY", help=f"any of {', '.join(studies)} [default: all]")
    names = parser.parse_args().names or list(studies)
    if unknown := [name for name in names if name not in studies]:
        parser.error(f"no study {unknown[0]}; choose from {', '.join(studies)}")
    for name in names:
        studies[name]()


if __name__ == "__main__":
    main()
