"""The command line: arguments in, text out.

Commands import the library inside their bodies, so that `--help` is quick.
"""

import sys
import warnings
from typing import NoReturn

from migrasim.cli.output import show_warning
from migrasim.errors import InputError, Notice


def main() -> None:
    from migrasim.cli.app import app

    warnings.showwarning = show_warning
    warnings.simplefilter("always", Notice)
    try:
        app(prog_name="migrasim")
    except InputError as error:
        _fail(2, *error.faults)
    except OSError as error:
        _fail(1, error)
    except MemoryError:
        _fail(1, "The memory ran out. Use fewer --workers, or make the scenario smaller.")


def _fail(status: int, *reasons: object) -> NoReturn:
    for reason in reasons:
        print(f"error: {reason}", file=sys.stderr)
    sys.exit(status)
