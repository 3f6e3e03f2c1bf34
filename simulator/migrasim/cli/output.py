"""Results go to standard output or a file; everything else goes to standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


def note(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"note: {notice}", file=sys.stderr)


def note_synthetic(synthetic: str) -> None:
    note([synthetic] if synthetic else [])


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line for each tenth of a long run."""
    import time

    from migrasim.engine.simulation import needs_compiling

    began = time.monotonic()
    shown: dict[str, Any] = {}

    def update(done: int, total: int) -> None:
        if not shown:
            shown["tenth"] = 0
            if needs_compiling():
                note(["Compiling the event loop. This happens once, and takes a few seconds."])
            if sys.stderr.isatty():
                shown["bar"] = stack.enter_context(_bar())
                shown["task"] = shown["bar"].add_task("Replicates")
        if "bar" in shown:
            shown["bar"].update(shown["task"], completed=done, total=total)
        elif 10 * done // total > shown["tenth"] and time.monotonic() - began > 2:
            shown["tenth"] = 10 * done // total
            print(f"{done:,} of {total:,} replicates", file=sys.stderr)

    with ExitStack() as stack:
        yield update


def _bar() -> Any:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
