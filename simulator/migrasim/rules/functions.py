"""A user's functions as rules: their names, their parameters and their failures."""

import datetime as dt
import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

from migrasim.exceptions import Fault, InputError, suggest

Rule: TypeAlias = Callable[..., object]
"""A function of a `State`. Any further parameters have defaults."""
RULE_KEY = "rules."


class RuleError(RuntimeError):
    """Raised when a rule raises an exception, which is its `__cause__`.

    Its text names the rule, the replicate and the date, and ends with the rule's own traceback.

    Attributes:
        rule: The rule's name.
        replicate: The replicate in which it failed.
        date: The first day of the period in which it failed.
        results: For a run without an output file, the replicates before the first unfinished one,
            or None. A run to a file keeps them there, for `resume=True`.

    Examples:
        >>> import migrasim
        >>> try:
        ...     migrasim.run("austria", rules=[lambda state: 1 / (2 - state.replicate) and None])
        ... except RuleError as error:
        ...     print(error.replicate, error.date, error.results.replicates)
        2 2023-01-01 2
    """

    def __init__(self, rule: str, replicate: int, date: dt.date, trace: str) -> None:
        super().__init__(rule, replicate, date, trace)
        self.rule, self.replicate, self.date = rule, replicate, date
        self.results: Any = None

    def __str__(self) -> str:
        where = f"in replicate {self.replicate}, on {self.date}"
        return f"The rule '{self.rule}' failed {where}.\n{self.args[3]}"


def trace_of(error: BaseException) -> str:
    """Return an exception's traceback as text, from the rule's own frame on."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("migrasim.rules."):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def call(rule: Rule, state: object) -> None:
    """Call a rule, and refuse a returned factor, which would do nothing."""
    returned = rule(state)
    if isinstance(returned, Real) and not isinstance(returned, bool) and returned:
        problem = f"It returned {returned}, but what a rule returns is not used."
        raise InputError(Fault(problem, mend='Call `state.multiply("arrivals", factor)`.'))


def named(rules: Sequence[Rule]) -> dict[str, Rule]:
    """Return the rules by name, numbering any that share one. Refuse what is no rule."""
    if isinstance(rules, str) or not isinstance(rules, Sequence):
        raise InputError(Fault("`rules=` is a list of functions.", mend="Write rules=[my_rule]."))
    names: dict[str, Rule] = {}
    for rule in rules:
        inner = rule.func if isinstance(rule, partial) else rule
        name = stem = getattr(inner, "__name__", type(inner).__name__).strip("<>")
        is_lazy = inspect.isgeneratorfunction(inner) or inspect.iscoroutinefunction(inner)
        try:
            inspect.signature(rule).bind(None)
        except (TypeError, ValueError):
            is_lazy = True
        if is_lazy:
            mend = "A rule is a plain function of the state. Give other parameters defaults."
            raise InputError(Fault(f"'{name if callable(rule) else rule}' is no rule.", mend=mend))
        for number in range(2, len(rules) + 1):
            name = f"{stem}_{number}" if name in names else name
        names[name] = rule
    return names


def parameters_of(rule: Rule) -> dict[str, inspect.Parameter]:
    """Return the parameters that a rule has beside the state."""
    every = list(inspect.signature(rule).parameters.values())[1:]
    return {each.name: each for each in every if each.default is not each.empty}


def described(name: str, rule: Rule) -> str:
    """Return a rule's name with the values of its simple parameters, as in `slow(limit=1500)`."""
    values = {key: each.default for key, each in parameters_of(rule).items()}
    simple = [f"{key}={value}" for key, value in values.items() if _is_simple(value)]
    return f"{name}({', '.join(simple)})" if simple else name


def _is_simple(value: object) -> bool:
    """Return whether a value is a number, a text or a date, or a list or mapping of such."""
    if isinstance(value, list | tuple | dict):
        return all(map(_is_simple, value.items() if isinstance(value, dict) else value))
    return isinstance(value, Real | str | dt.date)


def with_parameters(rules: Mapping[str, Rule], changes: Mapping[str, Any]) -> dict[str, Rule]:
    """Return the rules with other values for parameters, which are named `rules.RULE.PARAMETER`."""
    changed = dict(rules)
    known = {
        f"{RULE_KEY}{name}.{key}": (name, each)
        for name, rule in rules.items()
        for key, each in parameters_of(rule).items()
    }
    for key, value in changes.items():
        if key not in known:
            mend = suggest(key, known) or "Give the rule one, as in `def rule(state, limit=100)`."
            raise InputError(Fault(f"No rule has the parameter '{key}'.", mend=mend))
        name, parameter = known[key]
        if parameter.annotation in (int, "int") and isinstance(value, float) and value % 1:
            raise InputError(Fault(f"'{key}' is declared a whole number, so it cannot be {value}."))
        changed[name] = partial(changed[name], **{parameter.name: value})
    return changed
