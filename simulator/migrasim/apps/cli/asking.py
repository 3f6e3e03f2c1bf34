"""At a terminal, the reader's question is asked, and the command goes on with the answer."""

import os
import shlex
import subprocess
import sys

from migrasim.exceptions import InputError, with_flags

_MOST_SHOWN = 9


def answered(error: InputError, arguments: list[str]) -> list[str] | None:
    """Ask the question that `error` holds, and return the arguments that include the answer.

    Return None if there is no question, no terminal or no answer, or if the table is not named
    among the arguments, as in a scenario.
    """
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return None
    from migrasim.apps.cli.table_options import table_source
    from migrasim.tables.reading import Question, setting_text

    question = error.faults[0]
    words = [part for each in arguments for part in _parted(each)]
    if not isinstance(question, Question) or not question.choices:
        return None
    named = [at for at, word in enumerate(words) if _file_of(word) == question.file]
    if not named:
        return None
    choices = question.choices[:_MOST_SHOWN]
    lines = [f"{question.file}: {with_flags(question.problem)}"]
    for number, choice in enumerate(choices, 1):
        total = "" if choice.sum is None else f": last total {choice.sum:,.10g}"
        lines.append(f"  {number}. {choice.label}{total}")
    print(*lines, sep="\n", file=sys.stderr)
    if (chosen := _chosen(len(choices))) is None:
        return None
    answer = choices[chosen - 1]
    words[named[0]] = "{" + setting_text(answer.applied_to(table_source(words[named[0]]))) + "}"
    # The answer includes these conditions, which would otherwise overrule it.
    for at in reversed([at for at, word in enumerate(words[:-1]) if word == "--where"]):
        if words[at + 1].partition("=")[0].rstrip("! ") in answer.settings.get("where", {}):
            del words[at : at + 2]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    print(f"To repeat this answer: {join(['migrasim', *words])}", file=sys.stderr)
    return words


def _parted(argument: str) -> list[str]:
    return argument.split("=", 1) if argument.startswith("--") else [argument]


def _file_of(word: str) -> object:
    from migrasim.apps.cli.table_options import table_source

    try:
        return table_source(word).get("file")
    except InputError:
        return None


def _chosen(count: int) -> int | None:
    """Read a number from 1 to `count`, or None for an empty line."""
    while True:
        print(f"Choose 1 to {count}, or press Enter to stop: ", end="", file=sys.stderr, flush=True)
        try:
            text = sys.stdin.readline().strip()
        except KeyboardInterrupt:
            return None
        if not text:
            return None
        if text.isdecimal() and 1 <= int(text) <= count:
            return int(text)
