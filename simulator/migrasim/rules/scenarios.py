"""A scenario that carries rules, so that all which runs scenarios runs them too."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from migrasim.engines.protocol import Engine
from migrasim.exceptions import Fault, InputError, listed, notify
from migrasim.rules.engine import RuledEngine, StoredFactors
from migrasim.rules.functions import RULE_KEY, Rule, described, named, with_parameters
from migrasim.rules.state import Selector
from migrasim.scenario.loading import HasScenario, Scenario, ScenarioLike, load_scenario
from migrasim.scenario.people.cohorts import age_bands


class RuledScenario(Scenario):
    """A scenario with rules. `changed` keeps them, and takes their parameters as keys.

    One from a results file has the rules' factors in place of their code. It can only be replayed.
    """

    plain: Scenario
    """The same without the rules."""
    rules: dict[str, Rule]
    rule_names: list[str]
    """The rules' names, with the values of their parameters."""

    def __init__(
        self,
        plain: Scenario,
        rules: Mapping[str, Rule],
        stored: tuple[list[str], StoredFactors] | None = None,
    ) -> None:
        """`stored` has the names of rules that have been run, and their factors."""
        resolved, settings = plain.resolved, plain.inputs.settings
        notices = list(plain.notices)
        if not resolved.engine.has_agents:
            if settings.engine != "auto":
                problem = f"Rules need agents, but the engine is '{resolved.engine.name}'."
                raise InputError(Fault(problem, mend='Run it with `engine="agents"`.'))
            notices.append("This runs on agents, which is slower than counts: it has rules.")
        if adding := [each.name for each in resolved.shocks if not each.multiplies]:
            notices.append(f"No rule multiplies what the shocks with `add` do: {listed(adding)}.")
        ages = age_bands(resolved.labels.of("cohort"), settings.cohorts)
        select = Selector(resolved.model, ages)
        engine = RuledEngine(resolved.agent_engine, select, rules, stored[1] if stored else None)
        vars(self).update(
            vars(plain),
            plain=plain,
            rules=dict(rules),
            rule_names=stored[0] if stored else [described(*each) for each in rules.items()],
            resolved=replace(resolved, engine=cast(Engine, engine)),
            _notices=tuple(notices),
        )

    @property
    def assumptions(self) -> list[str]:
        """The scenario's assumptions for reports, and that it has rules."""
        stated = f"Rules in Python changed the rates as the run went by: {listed(self.rule_names)}."
        return [*self.plain.assumptions, stated]

    def changed(self, changes: Mapping[str, Any]) -> "RuledScenario":
        """Return a copy with other values for keys, or for parameters as `rules.RULE.PARAMETER`."""
        self.check_code()
        own = {key: value for key, value in changes.items() if str(key).startswith(RULE_KEY)}
        others = {key: value for key, value in changes.items() if key not in own}
        return RuledScenario(self.plain.changed(others), with_parameters(self.rules, own))

    def save(self, folder: str | Path) -> Path:
        """Write the scenario's files, and say that they lack the rules."""
        names = listed(self.rule_names)
        notify(f"A scenario file holds no code. To run it, give its rules again: {names}.")
        return self.plain.save(folder)

    def check_code(self) -> None:
        """Refuse to go on with only the factors, which hold for no other run than their own."""
        if not self.rules:
            problem = f"It was run with rules, whose code no file holds: {listed(self.rule_names)}."
            mend = "In Python, give them to `run` again. `compare` takes two runs."
            raise InputError(Fault(problem, self.name, mend=mend))


def rule_names(scenario: Scenario) -> list[str]:
    """Return the names of a scenario's rules, with the values of their parameters."""
    return scenario.rule_names if isinstance(scenario, RuledScenario) else []


def without_rules(scenario: Scenario) -> Scenario:
    """Return the scenario as its files have it."""
    return scenario.plain if isinstance(scenario, RuledScenario) else scenario


def load_with_rules(
    source: ScenarioLike, changes: Mapping[str, Any], rules: Sequence[Rule] | None
) -> Scenario:
    """Load a scenario to run under these rules. With None, it keeps any that it has."""
    if rules is None:
        scenario = load_scenario(source, changes)
        if isinstance(scenario, RuledScenario):
            scenario.check_code()
        return scenario
    by_name = named(rules)
    if isinstance(source, Scenario | HasScenario):
        source = without_rules(load_scenario(source))
    scenario = load_scenario(source, changes)
    return RuledScenario(scenario, by_name) if by_name else scenario
