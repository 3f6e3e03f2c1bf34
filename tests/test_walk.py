"""The commands of the README and of the manual run, and print what the pages show."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
import typer

from migrasim.apps.cli.app import app

ROOT = Path(__file__).parents[1]
FIGURE = r"(\d+(?:\.\d+)?)"


def blocks(page, language):
    text = (ROOT / page).read_text("utf-8").replace("\\\n", "")
    return "".join(re.findall(rf"(?s)```{language}\n(.*?)```", text))


LINES = filter(None, blocks("README.md", "sh").splitlines())
README = [shlex.split(line, comments=True) for line in LINES]


def assert_shows(printed, shown):
    """`...` stands for any text. A page may round its figures."""
    parts = [re.split(FIGURE, " ".join(part.split())) for part in shown.split("...")]
    pattern = ".*?".join(FIGURE.join(map(re.escape, part[::2])) for part in parts)
    found = re.search(pattern, " ".join(printed.split()))
    assert found, printed
    figures = [float(figure) for part in parts for figure in part[1::2]]
    assert [*map(float, found.groups())] == pytest.approx(figures, rel=0.02), printed


def commands(page):
    """The arguments of each `migrasim` command that a page shows."""
    lines = (blocks(page, "sh") + blocks(page, "console")).splitlines()
    found = [line.removeprefix("$ ") for line in lines if re.match(r"(\$ )?migrasim ", line)]
    return [shlex.split(line, comments=True)[1:] for line in found]


def save_tables(page, folder):
    text = (ROOT / page).read_text("utf-8")
    for name, table in re.findall(r"(?s)`([\w-]+\.csv)`:\n\n```csv\n(.*?)```", text):
        (folder / name).write_text(table, "utf-8")


def steps(page):
    return blocks(page, "console").split("$ migrasim ")[1:]


def take(step, cli):
    command, _, shown = step.partition("\n")
    done = cli(*shlex.split(command))
    assert_shows(done.stderr + done.stdout, shown)


def follow(page, cli):
    for step in steps(page):
        take(step, cli)


def test_every_command_in_the_manual_has_the_options_that_it_is_given():
    known = typer.main.get_command(app).commands
    shown = [(page, each) for page in ROOT.glob("docs/**/*.md") for each in commands(page)]
    assert len(shown) > 50
    for page, (name, *arguments) in shown:
        options = {flag for each in known[name].params for flag in each.opts + each.secondary_opts}
        assert {each for each in arguments if re.match("--?[a-z]", each)} <= options, page


@pytest.mark.parametrize(
    "page", ["guides/shocks", "guides/outcomes", "reference/engines", "reference/results"]
)
def test_the_commands_on_bundled_scenarios_run(page, cli, tmp_path):
    save_tables(f"docs/{page}.md", tmp_path)
    shown = commands(f"docs/{page}.md")
    assert shown
    for name, *arguments in shown:
        is_random = name in ("run", "compare", "sweep") and "--central" not in arguments
        cli(name, *arguments, *["--replicates", 2] * is_random)


def test_the_walk_for_a_researcher_prints_what_it_shows(cli, tmp_path):
    page = "docs/walk/first-simulation.md"
    *before, last = steps(page)
    for step in before:
        take(step, cli)
    with (tmp_path / "mine/scenario.yaml").open("a", encoding="utf-8") as scenario:
        scenario.write("shocks:" + blocks(page, "yaml").partition("shocks:")[2])
    take(last, cli)


def test_the_guide_for_an_office_prints_what_it_shows(cli, tmp_path):
    page = "docs/guides/projection.md"
    text = (ROOT / page).read_text("utf-8")
    save_tables(page, tmp_path)
    follow(page, cli)
    files = re.findall(
        r"`([\w.]+\.(?:yaml|h5|html|xlsx|csv))`", text.split("| File |")[1].split("\n\n")[0]
    )
    assert len(files) == 7 and all((tmp_path / "edition-2026" / name).exists() for name in files)


def test_the_walk_prints_what_it_shows(cli, tmp_path):
    follow("docs/walk/first-forecast.md", cli)
    assert "are all synthetic" in (tmp_path / "schools/report.html").read_text("utf-8")


def test_the_guide_to_housing_prints_what_it_shows(cli, tmp_path):
    save_tables("docs/guides/housing.md", tmp_path)
    follow("docs/guides/housing.md", cli)


def assert_serves(arguments, folder):
    command = [sys.executable, "-m", "migrasim", *arguments, "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1\S+", server.stdout.readline())[0]
            with build_opener(ProxyHandler({})).open(address, timeout=120) as page:
                assert b"<html" in page.read()
        finally:
            server.terminate()


def test_the_readme_leads_to_a_report(cli, tmp_path):
    for program, command, *arguments in README:
        assert program in ("migrasim", "make", "pip")
        if (program, command) == ("migrasim", "view"):
            assert_serves([command, *arguments], tmp_path)
        elif program == "migrasim":
            cli(command, *arguments, *["--replicates", 4] * (command != "init"))
    assert "are all synthetic" in (tmp_path / "plan/report.html").read_text("utf-8")


def test_the_readme_installs_the_command(tmp_path):
    (command,) = (each[1:] for each in README if each[0] == "pip")
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--target", tmp_path]
    subprocess.run([sys.executable, "-m", "pip", *command, *offline], cwd=ROOT, check=True)
    assert list(tmp_path.glob("*/migrasim*"))
    assert (tmp_path / "migrasim/scenarios/city/population.csv").exists()


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize("target", [each[1] for each in README if each[0] == "make"])
def test_a_target_of_the_readme_runs_here_or_in_ci(target, cli, tmp_path):
    plan = ["make", "--dry-run", "--no-print-directory", target]
    recipe = subprocess.check_output(plan, cwd=ROOT, text=True).splitlines()[-1]
    program, *arguments = shlex.split(recipe)
    if Path(program).name != "migrasim":
        assert f"make {target}" in (ROOT / ".ci/run").read_text("utf-8").splitlines()
    elif arguments[0] == "view":
        assert_serves(arguments, tmp_path)
    else:
        said = cli(*arguments).stderr.splitlines()
        assert [line for line in said if not re.search("Compiling|replicates$", line)] == []
