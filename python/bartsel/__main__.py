"""The `bartsel` command."""

import signal
import sys

from ._native import command


def main() -> None:
    # The command handles Ctrl-C itself, and flushes its journal.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(command(["bartsel", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
