"""Results go to standard output or a file; everything else goes to standard error."""

import sys
from collections.abc import Iterable


def note(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"note: {notice}", file=sys.stderr)
