"""Results go to standard output or a file; everything else goes to standard error."""

import io
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from migrasim.exceptions import with_flags


def note(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"note: {with_flags(notice)}", file=sys.stderr)


def note_synthetic(synthetic: str) -> None:
    note([synthetic] if synthetic else [])


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {with_flags(message)}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    with ExitStack() as stack:
        show: Callable[[int, int], None] | None = None

        def update(done: int, total: int) -> None:
            nonlocal show
            if show is None:
                show = stack.enter_context(_bar()) if sys.stderr.isatty() else _Log()
            show(done, total)

        yield update


def prepare_streams() -> None:
    """A terminal that cannot show a label shows a mark in its place. Tables are always UTF-8."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    logger = logging.getLogger("migrasim")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Notes())


class _Notes(logging.Handler):
    """Shows once each thing that the library logs, such as that it compiles."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        note({record.getMessage()} - self._shown)
        self._shown.add(record.getMessage())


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
