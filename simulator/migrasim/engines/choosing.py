"""Choosing the engine for a model, and saying why."""

from collections.abc import Sequence

from migrasim.engines.individuals.engine import IndividualsEngine
from migrasim.engines.pools.engine import PoolsEngine
from migrasim.engines.protocol import Engine
from migrasim.exceptions import Fault, FaultAt
from migrasim.model.model import Model

ENGINES: tuple[type[Engine], ...] = (PoolsEngine, IndividualsEngine)
"""In order of preference."""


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


def engine_reason(engine: Engine) -> str:
    """Return a phrase with the engine's name and the scenario key for which it was chosen."""
    need, key = next(iter(engine.model.needs.items()))
    reason = f"`{key}` needs {need.value}" if key else "no key needs the life course"
    return f"{engine.name}, because {reason}"
