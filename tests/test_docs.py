"""The manual's examples run, its links lead somewhere, and it names every command and key."""

import doctest
import importlib
import re
from pathlib import Path

import pytest
import typer

from migrasim.apps.cli.app import app
from migrasim.scenario import schema
from migrasim.scenario.blocks.uncertainty import Uncertainty

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
SOURCES = sorted(ROOT.glob("simulator/migrasim/**/*.py"))


def with_examples(paths):
    chosen = [path for path in paths if ">>> " in path.read_text("utf-8")]
    return pytest.mark.parametrize("path", chosen, ids=lambda path: str(path.relative_to(ROOT)))


def anchors(page):
    titles = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@with_examples(PAGES)
def test_the_examples_of_a_page_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    outcome = doctest.testfile(str(path), False, optionflags=flags, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed


@with_examples(SOURCES)
def test_the_examples_of_a_module_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = ".".join(path.relative_to(ROOT / "simulator").with_suffix("").parts)
    module = importlib.import_module(name.removesuffix(".__init__"))
    outcome = doctest.testmod(module, optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_pages_that_code_notebooks_and_scenarios_name_exist():
    files = [PAGES[0], *SOURCES, *ROOT.glob("notebooks/*.*"), *ROOT.glob("scenarios/*/*.yaml")]
    files += [*ROOT.glob("scripts/*.*"), *ROOT.glob("benchmarks/*.py")]
    texts = "\n".join(file.read_text("utf-8") for file in files)
    named = set(re.findall(r"(docs/[\w/-]+\.\w+)#?([\w-]*)", texts))
    assert named
    for page, anchor in named:
        assert (ROOT / page).exists(), page
        assert not anchor or anchor in anchors(ROOT / page), f"{page}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"/{page.name}" not in readme] == []


def test_every_command_is_listed():
    page = (ROOT / "docs/reference/commands.md").read_text("utf-8")
    assert [name for name in typer.main.get_command(app).commands if f"`{name} " not in page] == []


@pytest.mark.parametrize(
    ("block", "page"),
    [
        *((each, "scenarios") for each in (schema.Arrivals, schema.Exits)),
        (schema.Moves, "scenarios"),
        (schema.ShockBlock, "shocks"),
        (Uncertainty, "forecasts"),
    ],
)
def test_every_scenario_key_is_documented(block, page):
    text = next(ROOT.glob(f"docs/*/{page}.md")).read_text("utf-8")
    assert [key for key in block.model_fields if not re.search(rf"`{key}\b|\b{key}:", text)] == []
