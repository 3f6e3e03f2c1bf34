"""The command line: arguments in, text out.

Commands import the library inside their bodies, so that `--help` is quick.
"""

import sys

from migrasim.errors import InputError


def main() -> None:
    from migrasim.cli.app import app

    try:
        app(prog_name="migrasim")
    except InputError as error:
        for fault in error.faults:
            print(f"error: {fault}", file=sys.stderr)
        sys.exit(2)
