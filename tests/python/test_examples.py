"""The examples of python/examples, in short form."""

import re
import runpy

import pytest
from conftest import ROOT
from gymnasium.utils.env_checker import check_env
from test_scripts import is_a_picture

import nschannel

EXAMPLES = ROOT / "python/examples"


@pytest.fixture
def channel(run):
    return run("channel.toml")


def test_the_spectra_sum_to_the_variance(channel, script):
    assert "sum to 1.000000 of" in script(EXAMPLES / "spectra.py", channel, "out.png", "--points=16")
    assert is_a_picture("out.png")


def test_opposition_gives_one_flow_on_any_ranks(channel, script):
    for ranks in (0, 3):
        flags = ["--case=channel.toml", "--height=4", "--start=0.1", "--end=0.6", f"--output=on-{ranks}"]
        assert re.search(
            r"the drag falls by -?\d", script(EXAMPLES / "opposition_control.py", channel, *flags, ranks=ranks)
        )
    one, three = (nschannel.open(f"on-{ranks}").fields((18, [0, 0.2], 12)) for ranks in (0, 3))
    assert three.v.values == pytest.approx(one.v.values, abs=1e-6)
    assert (one.v[:, 0] * one.v[:, 1]).mean() < -0.5 * (one.v[:, 1] ** 2).mean()


@pytest.mark.filterwarnings("ignore:.*not having a spec")
def test_wall_blowing_is_a_gymnasium_environment(channel, script):
    environment = runpy.run_path(EXAMPLES / "wall_blowing.py")["WallBlowing"]
    check_env(environment(channel, "channel.toml", actuators=(4, 3), steps_per_action=2, actions=3))
    assert "of 2 actions" in script(EXAMPLES / "wall_blowing.py", channel, "--case=channel.toml", "--actions=2")


def test_sampling_and_control_are_timed(channel, script):
    printed = script("array_costs.py", channel, "--case=channel.toml", "--turns=1")
    assert re.search(r"`sample` \| \d+ .*control \| \d\.\d\d", printed, re.DOTALL)
