"""The two kernels behind one face. A scenario's keys decide which of them runs it."""

from typing import TypeAlias

from migrasim.engines.individuals import simulation as lives
from migrasim.engines.individuals.model import LifeModel
from migrasim.engines.pools.model import Model
from migrasim.engines.pools.room import bytes_per_slot
from migrasim.engines.pools.simulation import Simulation
from migrasim.engines.recording import Grouping

AnyModel: TypeAlias = Model | LifeModel
AnySimulation: TypeAlias = Simulation | lives.LifeSimulation


def simulation_of(
    model: AnyModel, grouping: Grouping, *, log_events: bool = False, yearly: Grouping | None = None
) -> AnySimulation:
    if isinstance(model, LifeModel):
        return lives.LifeSimulation(model, grouping, log_events=log_events, yearly=yearly)
    return Simulation(model, grouping, log_events=log_events, yearly=yearly)


def agent_bytes(model: AnyModel, log_events: bool) -> int:
    """About the most memory that one replicate's agents and rates take."""
    if isinstance(model, LifeModel):
        actors, homes = lives.room_for(model)
        rates = 3 * model.rules.values.nbytes * bool(model.uncertain)
        return actors * lives.bytes_per_actor(model) + 8 * homes + rates
    agents = int(model.expected_slots.sum()) * bytes_per_slot(model, named=log_events)
    tables = model.place_weights.size * (40 if model.uncertain else 8)
    cells = 16 * model.stock.size * model.picks_by_place
    birthdays = 4 * len(model.expected_slots) * model.days * model.has_ageing
    return agents + tables + cells + birthdays
