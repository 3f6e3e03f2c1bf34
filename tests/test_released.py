"""Programs written for a release keep working: `released` lists what each one offered."""

import json
from pathlib import Path

import pytest

from public_surface import surface

RELEASES = sorted(Path(__file__).with_name("released").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text("utf-8"))


@pytest.fixture(scope="module")
def today():
    return surface()


def takes_every_call(new, old):
    """Whether each call that fits the `old` arguments also fits the `new`."""
    new, old = new.split(), old.split()
    by_position = [[word.rstrip("=") for word in [*each, "*"]] for each in (new, old)]
    count = by_position[1].index("*")
    return (
        by_position[0][:count] == by_position[1][:count]
        and all(word in new or word + "=" in new for word in old if word != "*")
        and all(word in old for word in new if word != "*" and not word.endswith("="))
    )


@pytest.mark.parametrize("part", ["python", "commands"])
def test_every_name_is_there_and_takes_what_it_took(today, released, part):
    assert sorted(released[part].keys() - today[part].keys()) == []
    pairs = {name: (today[part][name], old) for name, old in released[part].items()}
    assert {name: pair for name, pair in pairs.items() if not takes_every_call(*pair)} == {}


def test_every_scenario_key_is_there(today, released):
    assert sorted(set(released["keys"]) - set(today["keys"])) == []


def test_what_counts_as_a_break():
    for new in ("a b= * c=", "a= b= d= * c= e=", "a b= c="):
        assert takes_every_call(new, "a b= * c=")
    for new in ("b= a * c=", "a * b= c=", "a b * c=", "a b=", "a b= * c= d", "a d= b= * c="):
        assert not takes_every_call(new, "a b= * c=")
