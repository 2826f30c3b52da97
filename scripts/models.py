#!/usr/bin/env python3
"""Run every model against no model on two coarse meshes at Re_tau = 180, and give one table and one figure.

Runs go to results/models and are resumed from there. docs/models.md holds the outcome.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

from common import DIVERGED, nschannel, overrides, table
from matplotlib.figure import Figure

RESULTS = Path("results/models")
CASE = "channel180-quick"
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
Mesh = tuple[int, int, int]
COARSE: list[Mesh] = [(6, 8, 6), (8, 10, 8)]
# What the cost of a model buys without one.
FINER: list[Mesh] = [(8, 8, 8), (10, 10, 12)]


@dataclass
class Run:
    mesh: Mesh
    model: str
    more: list[str]

    @property
    def output(self) -> str:
        return str(RESULTS / f"{'x'.join(map(str, self.mesh))}-{list(MODELS).index(self.model)}")

    @property
    def settings(self) -> list[str]:
        mesh = [f"mesh.{axis}.cells={cells}" for axis, cells in zip("xyz", self.mesh, strict=True)]
        model = f"model={{{MODELS[self.model]},frame_velocity='auto'}}"
        return [*overrides([*mesh, model, "time={step=0.0024,end=60}", "statistics.start=5"]), *self.more]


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
    """The cost is timed apart, from the run's last state, so that it counts for a resumed run too."""
    start = overrides([f"initial={{from='{run.output}'}}"])
    timed = json.loads(nschannel("bench", CASE, "--json", "--warm-up=30", "--steps=100", *run.settings, *start).stdout)
    found = json.loads(nschannel("compare", run.output, "--json").stdout)
    own, dns = ([*found[f"peak_rms{end}"], found[f"peak_shear_stress{end}"]] for end in ("", "_dns"))
    return Score(
        run,
        seconds=timed["mean_seconds_per_step"],
        re_tau=f"{found['re_tau']:.1f} ± {found['re_tau_error'] or 0:.1f}",
        profile=100 * (found["mean_error_wall_units"] or abs(found["bulk_velocity"] / found["bulk_velocity_dns"] - 1)),
        peaks=[100 * (a / b - 1) for a, b in zip(own, dns, strict=True)],
        departure=100 * found["total_stress_departure"],
        is_stationary=not any("stationary" in warning for warning in found["warnings"]),
    )


def row(score: Score, unit: float) -> list[str]:
    peaks = ", ".join(f"{peak:+.0f}" for peak in score.peaks)
    departure = f"{score.departure:.1f}%" + ("" if score.is_stationary else ", drifting")
    mesh, cost = " × ".join(map(str, score.run.mesh)), f"{score.seconds / unit:.1f}"
    return [mesh, score.run.model, cost, score.re_tau, f"{score.profile:.1f}%", peaks, departure]


def draw(scores: list[Score], unit: float) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    profile, peaks = figure.subplots(1, 2)
    for model, marker in zip(MODELS, "osDv^P*X", strict=True):
        own = sorted((score for score in scores if score.run.model == model), key=lambda score: score.seconds)
        costs = [score.seconds / unit for score in own]
        style = f"k{marker}-" if model == NO_MODEL else f"{marker}:"
        profile.plot(costs, [score.profile for score in own], style, label=model)
        peaks.plot(costs, [max(map(abs, score.peaks)) for score in own], style)
    for axes, label in [(profile, "Error of the mean profile, %"), (peaks, "Largest error of a peak stress, %")]:
        axes.set(xscale="log", xlabel="Cost", ylabel=label, ylim=(0, None))
        axes.set_xticks([1, 2, 4, 8], ["1", "2", "4", "8"])
        axes.minorticks_off()
    figure.legend(loc="outside right center", frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key in every run")
    more = overrides(parser.parse_args().set)
    runs = [Run(mesh, model, more) for mesh in COARSE for model in MODELS]
    runs += [Run(mesh, NO_MODEL, more) for mesh in FINER]
    finished = []
    for run in sorted(runs, key=lambda run: run.mesh):
        if nschannel("run", CASE, "--quiet", "--resume", "--output", run.output, *run.settings).returncode == DIVERGED:
            print(f"{run.model} diverged on {run.mesh}, and is left out")
        else:
            finished.append(run)
    scores = [score(run) for run in finished]
    header = ["Boxes", "Model", "Cost", "True Re_τ", "Mean profile", "Peak u, v, w rms and uv, %", "Total stress"]
    table("The models", header, (row(score, scores[0].seconds) for score in scores))
    draw(scores, scores[0].seconds).savefig("results/models.png", dpi=130)


if __name__ == "__main__":
    main()
