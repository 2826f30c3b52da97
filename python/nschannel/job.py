"""The MPI job, and whole runs."""

import atexit
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from . import _core
from ._arguments import AnyPath, Settings, overrides, thread_count
from .results import Run

STOPPING = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGTERM, signal.SIGXCPU)
STOPPED = 75

atexit.register(lambda: _core.leave(hasattr(sys, "last_value")))


def rank() -> int:
    """Return this process's number in the MPI job, from zero."""
    return _core.rank_and_size()[0]


def ranks() -> int:
    """Return the number of processes in the MPI job."""
    return _core.rank_and_size()[1]


@contextmanager
def _exit_on_signals() -> Iterator[None]:
    """A signal that would end the process at once raises SystemExit instead, which leaves a run time to save."""

    def stop(_signal: int, _frame: FrameType | None) -> None:
        raise SystemExit(STOPPED)

    is_main = threading.current_thread() is threading.main_thread()
    caught = [number for number in STOPPING if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in caught:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)


def run(
    case: AnyPath,
    settings: Settings | None = None,
    *,
    output: AnyPath | None = None,
    resume: bool = False,
    overwrite: bool = False,
    quiet: bool = False,
    threads: int | None = None,
) -> Run:
    """Run a case as `nschannel run` does, on all ranks, and return its results.

    On Ctrl-C or a scheduler's signal, it writes a checkpoint and raises KeyboardInterrupt or SystemExit.
    """
    flags = (resume, overwrite and not resume, quiet)
    with _exit_on_signals():
        return Run(_core.run(case, overrides(settings), output, flags, thread_count(threads)))
