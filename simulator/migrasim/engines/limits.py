"""Refusing a run that could never finish."""

from migrasim import limits
from migrasim.exceptions import Fault, FaultAt, InputError

FINISHED, OUT_OF_ROOM, TOO_MANY_DRAWS = range(3)
"""What a compiled loop returns."""

MOST_DRAWS = 2_000_000_000
"""In one replicate; below 2**31, so that no count can wrap."""

_MEND = "Check the rates (they are per day) and the shocks, or run fewer days."


def check_agents(agents: float, feeds_on_itself: bool) -> None:
    """Raise `InputError` if the projected number of agents is above the limit.

    `feeds_on_itself` says that arrivals grow with the stock, which the message then names as the
    cause.
    """
    if not agents <= limits.MOST_AGENTS:
        cause = "live diaspora would grow without bound," if feeds_on_itself else "stock would grow"
        problem = f"The {cause} past the limit of {limits.MOST_AGENTS:,} agents."
        raise FaultAt(Fault(problem, mend=_MEND), keys=("arrivals", "shocks"))


def check_people(people: float) -> None:
    """Raise `InputError` if a run of counts has more people than its cells can hold."""
    if not people <= limits.MOST_PEOPLE:
        problem = f"The stock would grow past the limit of {limits.MOST_PEOPLE:,} people."
        mend = "Check the rates, their uncertainty and the shocks, or run fewer years."
        raise FaultAt(Fault(problem, mend=mend), keys=("arrivals", "births", "shocks"))


def check_events(draws: dict[str, float]) -> None:
    """Raise `InputError` if one replicate is expected to draw more events than the limit.

    `draws` gives the expected number for each process, such as "arrivals".
    """
    if not (total := sum(draws.values())) <= limits.MOST_EVENTS:
        flow = max(draws, key=draws.__getitem__)
        problem = (
            f"A replicate would draw {total:.2g} events, most of them {flow}, above the limit of "
            f"{limits.MOST_EVENTS:,}."
        )
        raise FaultAt(Fault(problem, mend=_MEND), keys=(flow, "shocks"))


def too_many_draws() -> InputError:
    """Return the error for a replicate that passed `MOST_DRAWS` as it ran."""
    problem = f"A replicate passed the limit of {MOST_DRAWS:,} events."
    return InputError(Fault(problem, mend="Lower the rates or their uncertainty."))


class AgentsNeededError(FaultAt):
    """A scenario cannot run as counts, nor centrally. `cause` names the key and what it needs."""

    cause = ""


def needs_agents(key: str, need: str, remedy: str = "Remove it") -> AgentsNeededError:
    """Return the error for a scenario whose `key` has a `need` that counts cannot meet."""
    cause = f"`{key}` needs {need}" if key else f"a scenario with no life course needs {need}"
    remedy = remedy if key else "Give a flow as a yearly `rate` or `per_year`"
    problem = f"This cannot run as counts, at random or centrally: {cause}."
    mend = f"{remedy}, or run it on agents with `engine: auto`."
    error = AgentsNeededError(Fault(problem, mend=mend), keys=[key.split(".")[0], "engine"])
    error.cause = cause
    return error
