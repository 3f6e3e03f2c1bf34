"""Results go to standard output or a file; everything else goes to standard error."""

import io
import logging
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from migrasim.exceptions import Fault, InputError, with_flags
from migrasim.paths import FORECAST_RECORD, checksum, checksums_in

_NOTED: set[str] = set()
"""What has been shown, so that the library's warnings and its log do not repeat it."""


def note(notices: Iterable[str]) -> None:
    """Show each text that is not empty on standard error."""
    for notice in filter(None, notices):
        print(f"note: {with_flags(notice)}", file=sys.stderr)
        _NOTED.add(notice)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Show a warning in one line, unless it was shown as a note."""
    if str(message) not in _NOTED:
        print(f"warning: {with_flags(message)}", file=sys.stderr)


def write(table: Any, output: Path | None, synthetic: str = "") -> None:
    """Write a table to a file or to standard output, and say what in its input is synthetic."""
    from migrasim.tables import write_table

    note([synthetic])
    write_table(table, output, synthetic=synthetic)


def check_table_output(output: Path | None, *inputs: Any) -> None:
    """Refuse, before the work starts, a file that cannot take a table or that is an input."""
    from migrasim.tables import check_output

    check_output(output)
    check_no_input(output, *inputs)


def check_no_input(output: Path | None, *inputs: Any) -> None:
    """Refuse to replace a file that these tables, scenarios or results were made from.

    Files are known by their contents, since a results file holds no paths. A table that a
    `scenario.yaml` beside it names is an input too.
    """
    if output is None or not output.is_file() or not output.stat().st_size:
        return
    known = checksums_in(inputs)
    for each in inputs:
        if hasattr(each, "packed"):
            known += [origin.checksum for origin in each.packed.origins.values()]
        elif hasattr(each, "file"):
            known += [origin.checksum for origin in each.file.origins().values()]
            record = _text_of(each.file.source.with_name(FORECAST_RECORD))
            known += re.findall(r"(?m)^(\w+)  input$", record)
    scenario = re.sub("#.*", "", _text_of(output.resolve().with_name("scenario.yaml")))
    is_named = re.search(rf"(?<![\w./-]){re.escape(output.resolve().name)}(?![\w.])", scenario)
    if is_named or checksum(output) in known:
        problem = "The output would replace a file that is an input, or a copy of one."
        raise InputError(Fault(problem, str(output), mend="Give -o another name."))


def _text_of(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""


@contextmanager
def noting_interrupt() -> Iterator[None]:
    """Say how to go on, if the block is stopped by Ctrl+C."""
    try:
        yield
    except KeyboardInterrupt:
        note(["Stopped. Finished replicates are kept: go on with --resume."])
        raise


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """Give a function that shows progress: as a bar on a terminal, or as a few lines in a log."""
    with ExitStack() as stack:
        show: Callable[[int, int], None] | None = None

        def update(done: int, total: int) -> None:
            nonlocal show
            if show is None:
                show = stack.enter_context(_bar()) if sys.stderr.isatty() else _Log()
            show(done, total)

        yield update


def prepare_streams() -> None:
    """Show the library's log as notes, and a mark for any letter that the terminal lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    logger, handler = logging.getLogger("migrasim"), logging.Handler()
    handler.emit = lambda record: note({record.getMessage()} - _NOTED)  # type: ignore[method-assign]
    logger.setLevel(logging.INFO)  # such as that it compiles
    logger.addHandler(handler)


class _Log:
    """At most a line for each tenth of a run, and for each few seconds."""

    def __init__(self) -> None:
        self._tenth, self._last_time = 0, time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        tenth, now = 10 * done // total, time.monotonic()
        if tenth > self._tenth and now - self._last_time > 3:
            self._tenth, self._last_time = tenth, now
            print(f"{done:,} of {total:,} replicates", file=sys.stderr)


@contextmanager
def _bar() -> Iterator[Callable[[int, int], None]]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Replicates")
        yield lambda done, total: bar.update(task, completed=done, total=total)
