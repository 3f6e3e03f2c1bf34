"""The command line: arguments in, text out.

Commands import the library inside their bodies, so that `--help` is quick.
"""

import gc
import sys
import warnings
from typing import NoReturn

from migrasim.apps.cli.asking import answered
from migrasim.apps.cli.output import prepare_streams, show_warning
from migrasim.exceptions import InputError, Notice, with_flags

_INTERRUPTED = 130  # typer's status for Ctrl-C


def main() -> None:
    """Run the command line. It exits with 0 on success, 2 on bad input and 1 otherwise."""
    # The libraries make many objects and little garbage; looking for it took a fifth of a command.
    gc.set_threshold(500_000)
    prepare_streams()
    warnings.showwarning = show_warning
    warnings.simplefilter("always", Notice)
    try:
        _run(sys.argv[1:])
    except SystemExit as ending:
        sys.exit(1 if ending.code == _INTERRUPTED else ending.code)
    except InputError as error:
        _fail(2, *error.faults)
    except OSError as error:
        _fail(1, error)
    except MemoryError:
        _fail(1, "The memory ran out. Use fewer --workers, or make the scenario smaller.")
    finally:
        gc.freeze()


def _run(arguments: list[str]) -> None:
    """Run a command, and again with each answer that the user gives to the reader's questions."""
    from migrasim.apps.cli.app import app

    given = None
    while True:
        try:
            app(given, prog_name="migrasim")
        except InputError as error:
            if (given := answered(error, given or arguments)) is None:
                raise


def _fail(status: int, *reasons: object) -> NoReturn:
    for reason in reasons:
        print(f"error: {with_flags(reason)}", file=sys.stderr)
    sys.exit(status)
