"""Pieces of a forecast's YAML, laid out and commented for people to read."""

import json
import re
from collections.abc import Iterator, Mapping

from migrasim.scenario.uncertainty.block import RateError, Uncertainty

_UNPRINTABLE = re.compile(r"[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")


def uncertainty_lines(settings: Uncertainty, has_places: bool) -> Iterator[str]:
    yield commented(f"period_days: {settings.period_days:g}", "how long a swing lasts")
    if has_places:
        yield commented(f"place_period_days: {settings.place_period_days}", "the same for places")
    yield commented(
        f"clustering: {settings.clustering:g}", "a count's variance over a Poisson count's"
    )
    if settings.counted_days:
        yield commented(
            f"counted_days: {settings.counted_days:g}", "small rates are as unsure as this"
        )
    yield "# Random factors with mean 1; 0.1 is about 10%. With no `by`, all groups share one."
    yield "# `level` lasts, `drift` is added in a year and `swing` passes. `scale` multiplies"
    yield "# these three, and `tails` says how unsure they are themselves."
    yield "errors:"
    for error in settings.errors:
        yield from (f"  {line}" for line in _error(error))


def _error(error: RateError) -> Iterator[str]:
    spreads = [f"{name}: {getattr(error, name):g}" for name in ("level", "drift", "swing", "tails")]
    keys = ([f"by: [{', '.join(error.by)}]"] if error.by else []) + spreads
    if not error.scale or not isinstance(error.scale, dict):
        yield f"- {{{', '.join(keys)}}}"
        return
    yield f"- {keys[0]}"
    yield from (f"  {key}" for key in keys[1:])
    yield "  scale: {"
    yield from (f"    {line}" for line in _wrapped(error.scale))
    yield "  }"


def _wrapped(scale: Mapping[str, float]) -> Iterator[str]:
    line = ""
    for pair in (f"{quoted(label)}: {value:g}," for label, value in scale.items()):
        if line and len(line) + len(pair) > 86:
            yield line
            line = ""
        line = f"{line} {pair}".lstrip()
    yield line


def commented(text: str, comment: str) -> str:
    return f"{text:<30} # {comment}"


def quoted(label: str) -> str:
    if re.fullmatch(r"[A-Za-z][\w-]*( [\w-]+)*", label) and label.lower() != "null":
        return label
    text = json.dumps(label, ensure_ascii=False)
    return _UNPRINTABLE.sub(lambda letter: f"\\u{ord(letter[0]):04x}", text)
