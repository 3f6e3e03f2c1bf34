"""Choosing the engine for a model, and saying why."""

from collections.abc import Sequence
from typing import Literal

from migrasim.engines.counts.central_engine import CentralEngine, central_years
from migrasim.engines.counts.engine import CountEngine
from migrasim.engines.individuals.engine import IndividualsEngine
from migrasim.engines.individuals.steering import SteeredLives
from migrasim.engines.limits import AgentsNeededError
from migrasim.engines.pools.engine import PoolsEngine
from migrasim.engines.pools.steering import SteeredPools
from migrasim.engines.protocol import Engine
from migrasim.engines.recording import Grouping
from migrasim.engines.steering import SteeredSimulation
from migrasim.exceptions import Fault, FaultAt
from migrasim.limits import MOST_AGENTS
from migrasim.model.model import Model

__all__ = ["EngineChoice", "central_years", "choose_engine", "engine_for", "engine_reason"]

EngineChoice = Literal["agents", "counts", "auto", "central"]

ENGINES: tuple[type[Engine], ...] = (PoolsEngine, IndividualsEngine)
"""Those that simulate agents, in order of preference."""


def engine_for(model: Model, choice: EngineChoice, notices: list[str]) -> Engine:
    """Return the engine that a scenario's key `engine` asks for, with the model packed.

    If `auto` has to take agents, a sentence that says why is added to `notices`.
    """
    if choice == "central":
        return CentralEngine(model)
    if choice != "agents":
        try:
            return CountEngine(model)
        except AgentsNeededError as error:
            if choice == "counts":
                raise
            notices.append(f"This runs on agents, which is slower than counts: {error.cause}.")
            if model.group_sizes.sum() > MOST_AGENTS:
                problem = (
                    f"{error.cause}, and the stock is above the limit of {MOST_AGENTS:,} agents."
                )
                raise FaultAt(
                    Fault(f"Neither counts nor agents can run this: {problem}"), keys=error.keys
                ) from None
    return choose_engine(model)


def choose_engine(model: Model, engines: Sequence[type[Engine]] = ENGINES) -> Engine:
    """Return the first of the simulation `engines` that can run `model`, set up for it.

    If none can, raise an `InputError` that names the scenario key which the last cannot run.
    """
    for engine in engines:
        if engine.abilities.issuperset(model.needs):
            return engine(model)
    need, key = next(each for each in model.needs.items() if each[0] not in engine.abilities)
    cause = f"`{key}`" if key else "This scenario"
    problem = f"{cause} needs {need.value}, which the engine '{engine.name}' lacks."
    raise FaultAt(Fault(problem, mend="Choose another engine."), keys=key.split(".")[:1])


def steered_simulation(
    engine: Engine, grouping: Grouping, log_events: bool, yearly: Grouping | None
) -> SteeredSimulation:
    """Return a simulation that draws as one of the `ENGINES` does, and that rules can steer."""
    kind = SteeredPools if isinstance(engine, PoolsEngine) else SteeredLives
    return kind(engine.model, grouping, log_events, yearly)


def engine_reason(engine: Engine) -> str:
    """Return a phrase with the engine's name and the scenario key for which it was chosen."""
    if not engine.has_agents:
        return f"{engine.name}, because `engine` asks for it and no key needs individuals"
    need, key = next(iter(engine.model.needs.items()))
    reason = f"`{key}` needs {need.value}" if key else "no key needs the life course"
    return f"{engine.name}, because {reason}"
