"""Names of files, as users give them."""

import hashlib
from contextlib import suppress
from pathlib import Path

from migrasim.exceptions import Fault, InputError


def user_path(name: str | Path) -> Path:
    """With `~` expanded. A name that no file can have is refused."""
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


def checksum(path: str | Path) -> str:
    """Return the SHA-256 of a file's contents, or "" if there is no ordinary file to read."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""
