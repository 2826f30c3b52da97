"""The `nschannel` command."""

import os
import signal
import sys

from . import _core


def main() -> int:
    # The program sees to Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    return _core.main(["nschannel", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
