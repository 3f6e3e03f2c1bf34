"""Errors and notices about the user's input: what is wrong, where it is, and how to mend it.

A message names an argument as a Python caller writes it, in backticks and with its `=`. The
command line and the start page pass every message through `with_flags`, which rewrites these:

    `stock_date=`             --stock-date
    `force=True`              --force
    `until="2024-12-31"`      --until 2024-12-31
    `where={"year": 2023}`    --where year=2023
    `changes["days"]`         --set days

So only the `apps` package writes flags. A scenario's key, such as `days` or `days: 30`, has no `=`
and stays as it is.
"""

import ast
import difflib
import re
import shlex
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

_ARGUMENT = re.compile(r'`([a-z_]+)(?:=([^`]*)|\["([^`]*)"\])`')
_FLAGS = {"changes": "set", "shocks": "shock", "ages": "age", "columns": "column", "kind": "as"}
"""The arguments whose flag has another name."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. `where` is a place in the file, such as "line 7"."""

    problem: str
    file: str = ""
    where: str = ""
    mend: str = ""

    def __str__(self) -> str:
        location = ", ".join(part for part in (self.file, self.where) if part)
        text = " ".join(part for part in (self.problem, self.mend) if part)
        return f"{location}: {text}" if location else text


class InputError(ValueError):
    """Raised when the input cannot be used. Its text has a line for each fault that was found.

    Args:
        *faults: What is wrong. They are kept as `faults`, each with its `problem`, the `file`,
            `where` in the file it is, and how to `mend` it.

    Examples:
        >>> print(InputError(Fault("'x' is no number.", "stock.csv", "row 3", "Correct it.")))
        stock.csv, row 3: 'x' is no number. Correct it.
    """

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(Fault(each) if isinstance(each, str) else each for each in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class Notice(UserWarning):
    """A warning of something that a user should know about work that went ahead.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("ignore", Notice)
        ...     warnings.warn("This is not shown.", Notice)
    """


def notify(*notices: str) -> None:
    """Issue each text once as a `Notice`, which points at the user's own line of code."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("migrasim."):
        level, frame = level + 1, frame.f_back
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, Notice, stacklevel=level)


class Faults:
    """Gathers the faults of independent checks, so that a user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def add(self, *faults: Fault) -> None:
        """Keep these faults, each once, ordered by file and within a file by line."""
        found = list(dict.fromkeys([*self.found, *faults]))
        files = {file: rank for rank, file in enumerate(dict.fromkeys(each.file for each in found))}
        self.found = sorted(found, key=lambda fault: (files[fault.file], _line(fault)))

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Keep the faults that the block raises, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(*error.faults)

    def raise_any(self) -> None:
        """Raise one `InputError` with all the faults, if there are any."""
        if self.found:
            raise InputError(*self.found)


def _line(fault: Fault) -> float:
    number = re.fullmatch(r"(?:line|row) (\d+)", fault.where)
    return int(number[1]) if number else float("inf")


def with_flags(message: object) -> str:
    """Return a message with each Python argument in it rewritten as its command-line flag."""
    return _ARGUMENT.sub(_as_flag, str(message))


def _as_flag(found: re.Match[str]) -> str:
    name, literal, key = found.groups()
    flag = "--" + _FLAGS.get(name, name).replace("_", "-")
    if literal in (None, "", "True"):
        return f"{flag} {key}" if key else flag
    try:
        value = ast.literal_eval(literal.replace("\n", " "))
    except (ValueError, SyntaxError):  # not an argument, but text that the message quotes
        return found[0]
    if isinstance(value, dict):
        return " ".join(f"{flag} {shlex.quote(f'{key}={item}')}" for key, item in value.items())
    items = value if isinstance(value, list | tuple) else [value]
    return " ".join([flag, *(shlex.quote(str(item)) for item in items)])


def nearest(word: str, options: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the option most like `word`, if any is at least as alike as `cutoff`."""
    by_folded = {option.casefold(): option for option in options}
    matches = difflib.get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, options: Iterable[str]) -> str:
    """Return a sentence that names the option nearest to `word`, or else the first few options.

    Another number is another thing, not a slip: 50-54 is no guess at 5-14, nor 91001 at 90100. Only
    a long code may have its last digit wrong.
    """
    options, numbers = list(dict.fromkeys(options)), _numbers(word)
    alike = [each for each in options if not numbers or _numbers(each) in ([], numbers)]
    match = nearest(word, alike)
    if match is None and word.isdigit() and len(word) > 3:
        match = next((each for each in options if each[:-1] == word[:-1]), None)
    if match is not None:
        return f"Did you mean '{match}'?"
    return f"Choose from: {listed(options)}." if options else ""


def _numbers(text: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall(r"\d+", text)]


def listed(items: Iterable[object], most: int = 12) -> str:
    """Return the items joined by commas, cut short after `most`."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


class FaultAt(InputError):
    """Knows better than `Document.locating` what to blame: the first of `keys` that is given."""

    def __init__(self, *faults: Fault, keys: Sequence[str] = ()) -> None:
        super().__init__(*faults)
        self.keys = keys
