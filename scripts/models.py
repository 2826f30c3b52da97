#!/usr/bin/env python3
"""Find the error over the cost at Re_tau = 180, for staggered and reflected meshes and for every model.

Runs go to results/models and are resumed from there. docs/models.md holds the outcome.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

from common import DIVERGED, nschannel, overrides, table
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

RESULTS = Path("results/models")
NO_MODEL = "No model"
MODELS = {
    NO_MODEL: "name='navier-stokes'",
    "Smagorinsky": "name='navier-stokes',eddy_viscosity='smagorinsky'",
    "WALE": "name='navier-stokes',eddy_viscosity='wale'",
    "Vreman": "name='navier-stokes',eddy_viscosity='vreman'",
    "rNS-α, N = 0, 0.3 δ along the walls": "name='rns-alpha',alpha=['0.3*delta',0,'0.3*delta']",
    "rNS-α, N = 1, 0.03 δ": "name='rns-alpha',deconvolution=1,alpha='0.03*delta'",
    "NS-α (IMEX), N = 0, 0.03 δ": "name='ns-alpha',scheme='imex',alpha='0.03*delta'",
    "NS-ω, N = 0, 0.02 δ": "name='ns-omega',alpha='0.02*delta'",
}
Boxes = tuple[int, int, int]
# These cases run as they are, and the first and the last also on coarser meshes. The first one's cost is the unit.
FAST, FINE, QUICK = "channel180-fast", "channel180-fine", "channel180-quick"
COARSER: dict[str, list[Boxes]] = {
    FAST: [(6, 8, 5), (8, 10, 6), (10, 10, 8)],
    QUICK: [(6, 8, 6), (8, 10, 8), (10, 10, 12)],
}
WITH_MODELS = COARSER[FAST][:2]


@dataclass
class Run:
    case: str
    boxes: Boxes | None
    model: str
    more: list[str]

    @property
    def split(self) -> str:
        return "reflected" if self.case == QUICK else "staggered"

    @property
    def output(self) -> str:
        return str(RESULTS / "-".join(map(str, [self.case, *(self.boxes or ()), list(MODELS).index(self.model)])))

    @property
    def settings(self) -> list[str]:
        if not self.boxes:
            return self.more
        mesh = [f"mesh.{axis}.cells={cells}" for axis, cells in zip("xyz", self.boxes, strict=True)]
        model = f"model={{{MODELS[self.model]},frame_velocity='auto'}}"
        time = ["time={step=0.005,adaptive=true,end=25}", "initial.spin_up.time=0", "statistics.start=5"]
        return [*overrides([*mesh, model, *time]), *self.more]


@dataclass
class Score:
    run: Run
    seconds: float
    re_tau: str
    profile: float
    peaks: list[float]
    departure: float
    is_stationary: bool


def score(run: Run) -> Score:
    """The seconds for a unit of flow time are timed apart, from the run's end, so that they count for a resumed run."""
    summary = json.loads(Path(run.output, "summary.json").read_text())
    step = summary["time"] / summary["steps"]
    start = overrides([f"initial={{from='{run.output}'}}", f"time={{step={step},end=1}}", "statistics.start=0"])
    timed = json.loads(
        nschannel("bench", run.case, "--json", "--warm-up=50", "--steps=200", *run.settings, *start).stdout
    )
    found = json.loads(nschannel("compare", run.output, "--json").stdout)
    own, dns = ([*found[f"peak_rms{end}"], found[f"peak_shear_stress{end}"]] for end in ("", "_dns"))
    return Score(
        run,
        seconds=timed["mean_seconds_per_step"] / step,
        re_tau=f"{found['re_tau']:.1f} ± {found['re_tau_error'] or 0:.1f}",
        profile=100 * (found["mean_error_wall_units"] or abs(found["bulk_velocity"] / found["bulk_velocity_dns"] - 1)),
        peaks=[100 * (a / b - 1) for a, b in zip(own, dns, strict=True)],
        departure=100 * found["total_stress_departure"],
        is_stationary=not any("stationary" in warning for warning in found["warnings"]),
    )


def row(score: Score, unit: float) -> list[str]:
    peaks = ", ".join(f"{peak:+.0f}" for peak in score.peaks)
    departure = f"{score.departure:.1f}%" + ("" if score.is_stationary else ", drifting")
    run, cost = score.run, f"{score.seconds / unit:.2f}"
    mesh = " × ".join(map(str, run.boxes)) if run.boxes else f"`{run.case}`"
    return [f"{mesh}, {run.split}", run.model, cost, score.re_tau, f"{score.profile:.1f}%", peaks, departure]


def draw(scores: list[Score], unit: float) -> Figure:
    figure = Figure(figsize=(11, 4), layout="constrained")
    profile, peaks = figure.subplots(1, 2)
    curves = [("staggered", NO_MODEL, "ko-"), ("reflected", NO_MODEL, "kx--")]
    curves += [("staggered", model, f"{marker}:") for model, marker in zip(list(MODELS)[1:], "sDv^P*X", strict=True)]
    for split, model, style in curves:
        own = [score for score in scores if (score.run.split, score.run.model) == (split, model)]
        costs, label = [score.seconds / unit for score in own], f"{model}, {split}" if model == NO_MODEL else model
        profile.plot(costs, [score.profile for score in own], style, label=label)
        peaks.plot(costs, [max(map(abs, score.peaks)) for score in own], style)
    for axes, label in [(profile, "Error of the mean profile, %"), (peaks, "Largest error of a peak stress, %")]:
        axes.set(xscale="log", yscale="log", xlabel="Cost", ylabel=label)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
        axes.minorticks_off()
    figure.legend(loc="outside right center", frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key in every run")
    more = overrides(parser.parse_args().set)
    meshes = [(case, boxes) for case, coarser in COARSER.items() for boxes in [*coarser, None]]
    runs = [
        Run(case, boxes, NO_MODEL, more) for case, boxes in sorted([*meshes, (FINE, None)], key=lambda mesh: mesh[0])
    ]
    runs += [Run(FAST, boxes, model, more) for boxes in WITH_MODELS for model in MODELS if model != NO_MODEL]
    finished = []
    for run in runs:
        if (
            nschannel("run", run.case, "--quiet", "--resume", "--output", run.output, *run.settings).returncode
            == DIVERGED
        ):
            print(f"{run.model} diverged on {run.boxes}, and is left out")
        else:
            finished.append(run)
    scores = [score(run) for run in finished]
    unit = next(score.seconds for score in scores if score.run.case == FAST and not score.run.boxes)
    header = ["Mesh", "Model", "Cost", "True Re_τ", "Mean profile", "Peak u, v, w rms and uv, %", "Total stress"]
    table("Meshes and models", header, (row(score, unit) for score in scores))
    draw(scores, unit).savefig("results/models.png", dpi=130)


if __name__ == "__main__":
    main()
