"""The start page's server, without a browser."""

import http.client
import json
import os
import re
import signal
import subprocess
import sys
import time
from urllib.parse import quote, urlsplit

import psutil
import pytest

from migrasim.tables.limits import MOST_BYTES
from workflow.histories import flows, residents, written


def ask(address, path, body=None, **headers):
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.netloc, timeout=120)
    connection.request("GET" if body is None else "POST", parts.path + path, body, headers)
    response = connection.getresponse()
    response.content = response.read()
    connection.close()
    return response


def act(server, action, **form):
    return json.loads(ask(server.address, action, json.dumps(form)).content)


def upload(server, name, table):
    content = table.to_csv(index=False).encode()
    return json.loads(ask(server.address, f"upload?name={quote(name)}", content).content)


def finished(server, state):
    while state["job"]:
        time.sleep(0.05)
        state = json.loads(ask(server.address, "state").content)
    return state


def test_only_the_page_itself_is_served(server):
    root = server.address.removesuffix(f"{server.token}/")
    page = ask(server.address, "")
    assert page.status == 200 and "default-src 'none'" in page.headers["Content-Security-Policy"]
    for path, body in (("state", None), ("example", "{}")):
        refused = [
            ask(root, path, body),
            ask(root, f"{server.token[:-1]}/{path}", body),
            ask(server.address, path, body, Host="other.invalid"),
            ask(server.address, path, body, Origin="http://other.invalid"),
            ask(server.address, path, body, Origin="null"),
        ]
        assert [each.status for each in refused] == [403] * 5
        assert not any(server.token.encode() in each.content for each in refused)
    for path in ("../server.py", "example", "explore", "forecast.zip"):
        assert ask(server.address, path).status == 404
    assert json.loads(ask(server.address, "state").content)["files"] == []


def test_no_request_names_a_file_that_was_not_uploaded(server, tmp_path):
    other = written(residents(), tmp_path / "other.csv")
    name = upload(server, f"../..{other}", flows())["files"][0]["name"]
    assert name == "other.csv" and other.read_text() == residents().to_csv(index=False)
    for settings in (f"file: {other}", f'{{"file": {other}}}', f"<<: {{file: {other}}}"):
        state = act(server, "read", name=name, kind="population", settings=settings)
        assert state["refusal"] or state["files"][0]["faults"]
    assert "no longer here" in act(server, "read", name=str(other), kind="population")["refusal"]
    act(server, "read", name=name, kind="flows")
    answer = finished(server, act(server, "run", years="1", replicates="2"))["answer"]
    form = {field: options[0][0] for field, options in answer["lists"].items()}
    form["key"] = answer["key"]
    assert "from its list" in act(server, "shock", **form | {"flow": str(other)})["refusal"]
    state = finished(server, act(server, "shock", **form, series=other.name, place="series=x.csv"))
    assert "--shock" in state["answer"]["command"] and "series" not in state["answer"]["command"]
    assert (
        "“People in all” is 'x'"
        in act(server, "shock", **form | {"size": "add"}, people="x")["refusal"]
    )


def test_limits_and_bad_forms_get_a_message(server):
    state = json.loads(ask(server.address, f"upload?name=a.csv&size={MOST_BYTES + 1}", b"").content)
    assert f"the limit is {MOST_BYTES:,}" in state["refusal"] and state["files"] == []
    for body in ("[1]", "{", "[" * 50_000):
        assert "no form" in json.loads(ask(server.address, "run", body).content)["refusal"]
    assert "Run a forecast first" in act(server, "shock")["refusal"]
    upload(server, "flows.csv", flows())
    assert "“Years ahead” takes a whole number" in act(server, "run", years="2.5")["refusal"]
    upload(server, "short.csv", flows().head(2))
    act(server, "remove", name="flows.csv")
    assert finished(server, act(server, "run", years="1"))["problem"].startswith("short.csv")


def test_a_refusal_is_heard_by_one_who_is_still_sending(server, monkeypatch):
    monkeypatch.setattr("migrasim.tables.limits.free_memory", lambda: 0)
    state = json.loads(ask(server.address, "upload?name=a.csv", bytes(30_000_000)).content)
    assert state["refusal"].startswith("a.csv: Reading takes") and state["files"] == []


def test_advice_names_the_pages_fields_and_can_be_followed(server):
    table = residents().assign(date=lambda rows: rows["date"].str[:4])
    (card,) = upload(server, "residents.csv", table)["files"]
    assert ["age", ["age"], "0-4 … 80+ (17)"] in card["columns"]
    assert "add `fixed: {month: 12, day: 31}` to its settings" in " ".join(card["notices"])
    offered = card["offers"]["fixed: {month: 12, day: 31}"]
    for settings in (offered, f"{{file: residents.csv, {offered}}}"):
        state = act(server, "read", name="residents.csv", kind="population", settings=settings)
        assert "2024-01-01" in state["files"][0]["sums"][0]
    act(server, "remove", name="residents.csv")
    upload(server, "a.csv", flows().assign(arrivals=[*flows()["arrivals"][:-2], 1, 1]))
    notices = finished(server, act(server, "run", years="1", replicates="2"))["answer"]["notices"]
    assert "“Use the history until” 2023-11-30" in " ".join(notices)
    state = finished(server, act(server, "run", years="1", replicates="2", until="2023-11-30"))
    assert "--until 2023-11-30" in state["answer"]["command"]
    assert state["answer"]["lists"]["start"][0][0] == "2023-12-01"
    assert "takes a date" in act(server, "run", years="1", since="May")["refusal"]


def test_files_that_make_no_history_are_refused_in_the_pages_words(server):
    upload(server, "a.csv", residents())
    act(server, "read", name="a.csv", kind="totals")
    assert "need a file such as “Residents, counted" in act(server, "run", years="1")["refusal"]
    act(server, "read", name="a.csv", kind="population")
    upload(server, "b.csv", flows())
    act(server, "read", name="b.csv", kind="flows")
    assert "learns from either" in act(server, "run", years="1")["refusal"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("first_year", ["2016", "2023"])
def test_flows_are_components_beside_several_counts_and_start_from_one(server, first_year, order):
    files = {"a.csv": residents().query("date > @first_year"), "b.csv": flows()}
    for name in list(files)[::order]:
        state = upload(server, name, files[name])
    kinds = ["population", "components"] if first_year == "2016" else ["stock", "flows"]
    assert [each["kind"] for each in state["files"]] == kinds[::order]


def test_a_run_can_be_stopped_and_only_one_runs(server):
    upload(server, "flows.csv", flows())
    assert act(server, "run", years="1", replicates="90000")["job"]
    assert "still running" in act(server, "run", years="1")["refusal"]
    state = finished(server, act(server, "stop"))
    assert (state["answer"], state["problem"]) == (None, "")


def test_the_oldest_forecasts_are_deleted_but_not_one_that_a_shock_builds_on(server, monkeypatch):
    monkeypatch.setattr("migrasim.apps.start.visit._MOST_FORECASTS", 1)
    upload(server, "flows.csv", flows())
    old, plain = (
        finished(server, act(server, "run", years="1", replicates="2"))["answer"] for _ in range(2)
    )
    assert "have replaced this one" in act(server, "check", key=old["key"])["refusal"]
    form = {field: options[0][0] for field, options in plain["lists"].items()}
    shocked = finished(server, act(server, "shock", **form, key=plain["key"]))["answer"]
    statuses = [ask(server.address, f"forecast.xlsx?{each['key']}").status for each in (old, plain)]
    assert statuses == [404, 200]
    assert act(server, "unshock", key=shocked["key"])["answer"] == plain


@pytest.mark.parametrize("order", [1, -1])
def test_what_the_citys_files_hold_is_told_in_any_order(server, order):
    from migrasim.scenario.bundled import bundled_files

    kinds = ["population", "components", "places"][::order]
    for at, kind in enumerate(kinds):
        content = bundled_files()["city"].with_name(f"{kind}.csv").read_bytes()
        state = json.loads(ask(server.address, f"upload?name={at}.csv", content).content)
    assert [(each["kind"], each.get("faults")) for each in state["files"]] == [
        (kind, None) for kind in kinds
    ]


def test_the_command_needs_no_extra_and_leaves_no_upload_behind(tmp_path):
    code = "import sys; sys.modules.update(solara=None, uvicorn=None, starlette=None);"
    code += "from migrasim.apps.cli import main; main()"
    command = [sys.executable, "-c", code, "view", "--port", "0"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())[0]
            ask(address, "upload?name=mine.csv", flows().to_csv(index=False))
            (folder,) = tmp_path.glob("migrasim-*")
            assert folder.stat().st_mode & 0o077 == 0 and list(folder.rglob("mine.csv"))
            sockets = psutil.Process(process.pid).net_connections()
            assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
            process.send_signal(signal.SIGTERM)
            assert process.wait(120) == 0 and not folder.exists()
        finally:
            process.kill()
