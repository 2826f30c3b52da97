"""The scripts that users run."""

import matplotlib.image


def is_a_picture(path):
    return matplotlib.image.imread(path).std() > 0.02


def test_the_example_plots_a_run(run, script, tmp_path):
    script("plot_profiles.py", run("channel180", "time.end=0.1", "statistics={every=5}"), "out.png")
    assert is_a_picture(tmp_path / "out.png")


def test_a_snapshot_is_drawn(run, script, tmp_path):
    snapshot = run("step-omega", "time.end=0.05") / "snapshots/step_000000001.vtkhdf"
    script("plot_flow.py", "out.png", "--window", "0", "20", "0", "4", "--panel", snapshot, "The step")
    assert is_a_picture(tmp_path / "out.png")


def test_a_study_is_one_command_and_one_figure(script, tmp_path):
    printed = script("study.sh", "alpha", "--quiet", "--set=time.end=0.02", "--set=statistics={every=2}")
    assert all(f"alpha-{alpha}" in printed for alpha in ("0.04", "0.07", "0.10", "0.15"))
    assert is_a_picture(tmp_path / "results/alpha.png")


def test_the_study_of_models_has_a_row_for_each_run(script, tmp_path):
    small = ["mesh.x.cells=2", "mesh.y.cells=2", "mesh.z.cells=2", "time={step=1e-4,end=1e-3}", "statistics={every=2}"]
    small.append("initial.spin_up.time=0")
    printed = script("study.sh", "models", *(f"--set={setting}" for setting in small))
    assert printed.count("| No model |") == 9 and printed.count(", reflected |") == 4 and printed.count("| WALE |") == 2
    assert is_a_picture(tmp_path / "results/models.png")


def test_each_addition_is_timed(run, script):
    small = ["mesh.x.cells=2", "mesh.y.cells=2", "mesh.z.cells=2", "time.end=2*dt", "statistics={}"]
    printed = script("additions.py", run("channel180-quick", *small), *(f"--set={setting}" for setting in small))
    rows = [line.strip("| ").split(" | ") for line in printed.splitlines() if line.startswith("| ")][1:]
    assert [row[0] for row in rows[2:]] == ["Smagorinsky", "Vreman", "WALE", "Rotation", "A scalar", "A buoyant scalar"]
    assert rows[0][::2] == ["Nothing", "1.00"] and rows[1][0].startswith("rNS-α")


def test_validation_prints_our_figures_beside_the_published_ones(script):
    rows = [line.split(" | ") for line in script("validate.py", "pressure").splitlines() if line.startswith("| ")]
    assert [row[2] for row in rows] == ["Published", "7.332e-05", "7.332e-05", "7.332e-05", "7.330e-05"]
    assert len({row[1] for row in rows[1:]}) == 1
