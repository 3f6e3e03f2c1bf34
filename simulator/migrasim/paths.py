"""Names of files, as users give them."""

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
