"""Files as users name them, and their checksums."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from migrasim.exceptions import Fault, InputError

FORECAST_RECORD = ".forecast-checksums"
"""The file in a forecast's folder that lists the checksums of its inputs and outputs."""


def user_path(name: str | Path) -> Path:
    """Return the path with `~` expanded. A name that no file can have is refused."""
    path = Path(name)
    with suppress(RuntimeError, ValueError):  # no such user, so it is an ordinary name
        path = path.expanduser()
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()
    except (OSError, ValueError) as error:
        problem = f"This name cannot be used: {getattr(error, 'strerror', error)}."
        raise InputError(Fault(problem, repr(str(name)[:60]), mend="Name a file.")) from None
    return path


@contextmanager
def staging_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """Give a new folder inside `parent`, for files to be moved out of it, and then remove it.

    It is not made by `tempfile`, whose folders are for their owner alone: on Windows, files keep
    those rights when they are moved, and colleagues could not open them.
    """
    folder = parent / f"{prefix}{secrets.token_hex(6)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def checksum(path: str | Path) -> str:
    """Return the SHA-256 of a file's contents, or "" if there is no ordinary file to read."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def checksums_in(sources: object) -> list[str]:
    """Return the checksums of the files that some paths or table mappings name, however nested."""
    if isinstance(sources, Mapping):
        sources = [sources["file"]] if "file" in sources else list(sources.values())
    if isinstance(sources, list | tuple):
        return [each for source in sources for each in checksums_in(source)]
    found = checksum(os.path.expanduser(sources)) if isinstance(sources, str | Path) else ""  # noqa: PTH111
    return [found] if found else []
