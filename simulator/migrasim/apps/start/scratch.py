"""The folder that holds a visitor's uploads, which must not outlive the start page."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_PREFIX = "migrasim-start-"
_CONSOLE_CLOSES = (2, 5, 6)
"""The events by which Windows says that the console closes, the user logs off or it shuts down."""


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Give a private folder that is removed at the end, also when a Windows console is closed.

    The folders of start pages that were killed are removed first.
    """
    remove_abandoned(Path(tempfile.gettempdir()))
    prefix = f"{_PREFIX}{psutil.Process().pid}-"
    with (
        tempfile.TemporaryDirectory(prefix=prefix, ignore_cleanup_errors=True) as name,
        _removed_with_the_console(Path(name)),
    ):
        yield Path(name)


def remove_abandoned(parent: Path) -> None:
    """Remove the start pages' folders in `parent` whose process has ended."""
    for folder in parent.glob(f"{_PREFIX}*-*"):
        with suppress(ValueError, OverflowError):
            if not psutil.pid_exists(int(folder.name.removeprefix(_PREFIX).split("-")[0])):
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _removed_with_the_console(folder: Path) -> Iterator[None]:
    """On Windows, remove a folder when the console closes, which ends Python with no exception."""
    if sys.platform != "win32":
        yield
    else:
        import ctypes

        @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
        def handler(event: int) -> int:
            if event in _CONSOLE_CLOSES:
                shutil.rmtree(folder, ignore_errors=True)
            return 0

        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
