"""Turbulent wall flows with exactly divergence-free finite elements: results as xarray Datasets, and the solver."""

from importlib.metadata import version

from .errors import DivergedError, Error, InputError
from .job import rank, ranks, run
from .results import Run, open, sample
from .simulation import Simulation

__all__ = ["DivergedError", "Error", "InputError", "Run", "Simulation", "open", "rank", "ranks", "run", "sample"]
__version__ = version("nschannel")
