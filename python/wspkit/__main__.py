"""The `wsp` command."""

import signal
import sys

from wspkit._native import run_command_line


def main() -> int:
    """Run the command that the process's arguments name."""
    # Python's own handler would act only once the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Unlike `-m wspkit`, this does not put the current folder on the module path.
    return run_command_line([sys.executable, __file__], ["wsp", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
