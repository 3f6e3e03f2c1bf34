"""Bad input: what is wrong, where it is, and how to mend it."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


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
    """The input cannot be used. `faults` lists everything that was found wrong with it."""

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(Fault(each) if isinstance(each, str) else each for each in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class Notice(UserWarning):
    """Something that a user should know about work that went ahead."""


class Faults:
    """Gathers the faults of independent checks, so that a user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def add(self, *faults: Fault) -> None:
        """Keeps each once: file by file, and within a file by line."""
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
        if self.found:
            raise InputError(*self.found)


def _line(fault: Fault) -> float:
    number = re.fullmatch(r"(?:line|row) (\d+)", fault.where)
    return int(number[1]) if number else float("inf")


def nearest(word: str, options: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The option most like `word`, if any is at least as alike as `cutoff`."""
    by_folded = {option.casefold(): option for option in options}
    matches = difflib.get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, options: Iterable[str]) -> str:
    """A sentence that names the option nearest to `word`, or else the first few options.

    Another number is another thing, not a slip: 50-54 is no guess at 5-14, nor 91001 at 90100.
    Only a long code may have its last digit wrong.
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
    """Items joined by commas, cut short after `most`."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
