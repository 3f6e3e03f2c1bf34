import re
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import migrasim
from migrasim.errors import InputError
from migrasim.forecast.register import from_register

COLUMNS = ["person", "start", "end", "nationality", "birth_year", "place", "death_year"]
KEYS = ["nationality", "cohort", "place"]
YEAR_2023 = {"start": "2023-01-01", "end": "2023-12-31"}


def stay(person, start, end=None, nationality="DE", born=1995, place="Wien", died=None):
    return (f"secret{person}", start, end, nationality, born, place, died)


def register_of(*stays):
    frame = pd.DataFrame(stays, columns=COLUMNS)
    dates = {name: pd.to_datetime(frame[name]) for name in ["start", "end"]}
    return frame.assign(**dates).astype({"birth_year": float, "death_year": float})


def counted(*stays, **options):
    return from_register(register_of(*stays), **(YEAR_2023 | options))


def cells(frame, value="count"):
    """The counts that are not zero, by day (for flows), nationality, cohort and place."""
    keys = [frame["start"].dt.date] if "start" in frame else []
    rows = zip(*keys, *(frame[key] for key in KEYS), frame[value], strict=True)
    return {tuple(key): count for *key, count in rows if count}


def events(counts, measure):
    return [(str(day), place) for day, _, _, place in cells(counts.flows, measure)]


def said(counts, words):
    return any(words in notice for notice in counts.notices)


# The rules


def test_the_windows_first_and_last_days_count():
    counts = counted(
        stay(1, "2022-05-01", "2022-12-31", place="gone"),
        stay(2, "2022-12-31", "2023-01-01", place="leaves first"),
        stay(3, "2023-01-01", "2023-12-31", place="whole year"),
        stay(4, "2023-12-31", "2024-01-01", place="comes last"),
        stay(5, "2024-01-01", place="too late"),
    )
    assert counts.stock["place"].tolist() == ["leaves first"]
    assert events(counts, "arrivals") == [
        ("2023-01-01", "whole year"),
        ("2023-12-31", "comes last"),
    ]
    assert events(counts, "exits") == [("2023-01-01", "leaves first"), ("2023-12-31", "whole year")]
    assert counts.final_stock["place"].tolist() == ["comes last"]
    assert counts.exclusions["outside_window"] == 2
    assert counts.flows["start"].nunique() == 365


def test_only_the_first_arrival_and_the_last_exit_count():
    counts = counted(
        stay(1, "2023-02-01", "2023-03-01", place="Graz"),
        stay(1, "2023-06-01", "2023-07-01", place="Linz"),
    )
    assert events(counts, "arrivals") == [("2023-02-01", "Graz")]
    assert events(counts, "exits") == [("2023-07-01", "Linz")]
    assert counts.exclusions["re_entries"] == 1


def test_an_absence_across_the_windows_edge_is_a_flow_but_a_move_is_not():
    counts = counted(
        stay(1, "2020-01-01", "2021-01-01"),
        stay(1, "2023-02-01", "2023-11-01"),
        stay(1, "2024-02-01"),
        stay(2, "2020-01-01", "2022-12-31", place="Graz"),
        stay(2, "2023-01-01", "2023-12-31", place="Linz"),
        stay(2, "2024-01-01", place="Wels"),
    )
    assert events(counts, "arrivals") == [("2023-02-01", "Wien")]
    assert events(counts, "exits") == [("2023-11-01", "Wien")]
    assert counts.stock["place"].tolist() == ["Graz"]
    assert counts.final_stock["place"].tolist() == ["Linz"]


@pytest.mark.parametrize(
    ("end", "died", "stock", "exits", "deaths", "final"),
    [
        ("2023-05-01", 2023, 1, 0, 1, 0),
        (None, 2023, 1, 0, 1, 0),
        ("2024-01-05", 2023, 1, 0, 1, 0),
        ("2023-05-01", 2024, 1, 1, 0, 0),
        ("2023-05-01", -1, 1, 1, 0, 0),
        (None, 2024, 1, 0, 0, 1),
        (None, 2022, 0, 0, 0, 0),
    ],
)
def test_a_death_is_not_an_exit(end, died, stock, exits, deaths, final):
    counts = counted(stay(1, "2020-01-01", end, died=died), stay(2, "2020-01-01"))
    assert counts.stock["count"].sum() == stock + 1
    assert counts.flows["exits"].sum() == exits
    assert counts.exclusions["deaths"] == deaths
    assert counts.final_stock["count"].sum() == final + 1


def test_a_death_dated_after_the_window_leaves_the_final_stock_alone():
    counts = counted(stay(1, "2020-01-01", "2023-09-01", died=2023), end="2023-06-30")
    assert counts.final_stock["count"].sum() == 1


def test_cohorts_follow_the_age_on_entering_the_window():
    ages = [0, 1, 2, 17, 18, 34, 35, 54, 55, 69, 70, 100]
    arriving = [stay(age, "2023-12-31", born=2023 - age) for age in ages]
    counts = counted(*arriving, stay("born here", "2005-03-01", born=2005))
    arrivals = counts.flows.groupby("cohort")["arrivals"].sum().to_dict()
    assert arrivals == {"2-17": 2, "18-34": 2, "35-54": 2, "55-69": 2, "70+": 2}
    assert counts.exclusions["infants"] == 2
    assert counts.stock["cohort"].tolist() == ["18-34"]
    own = counted(*arriving, cohorts=["0-64", "65+"])
    assert own.final_stock[["cohort", "count"]].to_numpy().tolist() == [["0-64", 9], ["65+", 3]]


@pytest.mark.parametrize("born", [None, -1, 9999])
def test_people_with_no_birth_year_are_kept(born):
    unknown = stay(1, "2020-01-01", born=born)
    counts = counted(unknown, stay(2, "2020-01-01"))
    assert counts.stock["cohort"].tolist() == ["18-34", "unknown"]
    assert said(counts, "no plausible birth year: 1 (row 0)")
    assert counted(unknown).stock["cohort"].tolist() == ["all"]


@pytest.mark.parametrize(
    ("written", "kept", "is_dual"),
    [
        *[(dual, "BA", True) for dual in ["HR;BA", "HR, BA", "HR BA", "BA/HR", "{HR,BA}", "HR|BA"]],
        ("Turkey / Germany", "Germany", True),
        ("Turkey, Syria", "Syria", True),
        ("STATELESS;SY", "SY", False),
        *[(name, name, False) for name in ["NA", "Korea, Republic of", "Bosnia & Herzegovina"]],
        *[(none, None, False) for none in ["", "STATELESS", "Unknown", "n/a"]],
    ],
)
def test_each_person_has_one_citizenship(written, kept, is_dual):
    others = [stay(name, "2023-05-01", nationality=name) for name in ["Turkey", "Syria"]]
    counts = counted(stay(1, "2020-01-01", nationality=written), *others)
    assert counts.stock["nationality"].tolist() == ([kept] if kept else [])
    assert counts.exclusions["second_citizenships"] == is_dual
    assert counts.exclusions["no_citizenship"] == (kept is None)


def test_odd_stays_are_reported_by_row_and_never_by_person():
    counts = counted(
        stay(1, "2020-01-01", "2023-06-01", nationality="TR"),
        stay(1, "2023-05-01", "2023-08-01", nationality="DE", born=1950, place="Graz"),
        stay(2, "2023-05-01", "2023-04-01"),
        stay(3, "2023-05-01", died=2020),
    )
    assert cells(counts.flows, "exits") == {(date(2023, 8, 1), "TR", "18-34", "Graz"): 1}
    assert said(counts, "overlap an earlier stay of the same person: 1 (row 1)")
    assert said(counts, "nationality differs between stays: 1 (row 0)")
    assert said(counts, "birth year differs between stays: 1 (row 0)")
    assert said(counts, "end before they start: 1 (row 2)")
    assert said(counts, "after the year of death: 1 (row 3)")
    assert "secret" not in repr(counts) + counts.flows.to_csv()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("secret1,soon,,DE,1990,Wien", {}, "row 2"),
        ("secret1,,,DE,1990,Wien\nsecret2,2020-01-01,,DE,1990,Wien", {}, "row 2"),
        (",2020-01-01,,DE,1990,Wien\nsecret2,2020-01-01,,DE,1990,Wien", {}, "row 2"),
        ("secret1,2020-01-01,,DE,long ago,Wien", {}, "row 2"),
        ("2020-01-01,secret1,,DE,1990,Wien", {}, "row 2: '…' in 'start' is not a date"),
        ("secret1,2020-01-01,,DE,1990,Wien\nsecret2,2020-01-01,,DE,1990,Wien,x,y", {}, "row 3"),
        ("secret1,2023-02-01,2023-01-01,DE,1990,Wien", {}, "start and end swapped"),
        ("secret1,2020-01-01,,DE,1990,Wien", {}, "holds no day"),
        ("secret1,2020-01-01,,STATELESS,1990,Wien", YEAR_2023, r"Nobody .*no_citizenship 1"),
        ("secret1,2024-01-01,,DE,1990,Wien", YEAR_2023, r"Nobody .*outside_window 1"),
        ("secret1,2020-01-01,,DE,1990,Wien", {"start": "01/02/2023"}, "not a date"),
        ("secret1,2020-01-01,,DE,1990,Wien", {"cohorts": ["2-17", "19+"]}, "age bands"),
        ("secret1,2020-01-01,,DE,1990,Wien", {"cohorts": ["2-17", "18-99"]}, "age bands"),
    ],
)
def test_refusals_name_no_person(tmp_path, rows, options, message):
    file = tmp_path / "register.csv"
    file.write_text(",".join(COLUMNS[:-1]) + f"\n{rows}\n")
    with pytest.raises(InputError) as refusal:
        from_register(file, **options)
    assert re.search(message, str(refusal.value))
    assert "secret" not in str(refusal.value)


def test_rows_outside_the_table_are_not_quoted(tmp_path):
    file, rows = tmp_path / "register.csv", "secret1,2020-01-01,,DE,1990,Wien\n"
    file.write_text(f"{','.join(COLUMNS[:-1])}\n{rows * 3}\nsecret2\n")
    assert "secret" not in str(from_register(file, **YEAR_2023).notices)
    file.write_text(f"{rows}secret2,2021-01-01,2022-01-01,TR,1980,Graz\n")
    with pytest.raises(InputError, match="no column 'person'") as refusal:
        from_register(file)
    assert "secret" not in str(refusal.value)
    assert refusal.value.__context__ is None
    file.write_text(f"kennzahl,{','.join(COLUMNS[1:-1])}\n{rows}")
    with pytest.raises(InputError, match="'kennzahl'"):
        from_register(file)


def test_a_register_without_nationalities_has_one_group():
    assert counted(stay(1, "2020-01-01", nationality="")).stock["nationality"].tolist() == ["all"]


def test_stays_with_the_same_dates_are_pointed_out():
    counts = counted(stay(1, "2023-02-01", place="Linz"), stay(1, "2023-02-01", place="Graz"))
    assert events(counts, "arrivals") == [("2023-02-01", "Graz")]
    assert said(counts, "alphabetical order of the places")


# The window that is chosen when none is given


def busy_spring():
    """An arrival and an exit on every day from 1 March to 31 May 2023."""
    days = pd.date_range("2023-03-01", "2023-05-31").strftime("%Y-%m-%d")
    return [stay(day, day, day) for day in days]


@pytest.mark.parametrize(
    "earlier",
    [
        ["2023-02-28"],
        ["2023-02-20"],
        ["1900-01-01"],
        ["2001-01-01", "2015-06-30", "2021-01-01"],
        pd.date_range("2020-01-01", "2023-02-28").strftime("%Y-%m-%d"),
    ],
)
def test_earlier_stays_are_stock(earlier):
    counts = from_register(register_of(*busy_spring(), *(stay(day, day) for day in earlier)))
    assert (counts.start, counts.end) == (pd.Timestamp("2023-03-01"), pd.Timestamp("2023-05-31"))
    assert counts.stock["count"].sum() == len(earlier)
    assert said(counts, "counted from 2023-03-01")
    assert said(counts, "up to 2023-05-31")


@pytest.mark.parametrize("later", [["2099-12-31"], ["2023-09-30", "2024-01-31"]])
def test_planned_ends_do_not_stretch_the_window(later):
    permits = [stay(day, "2023-02-28", day) for day in later]
    counts = from_register(register_of(*busy_spring(), *permits))
    assert counts.end == pd.Timestamp("2023-05-31")
    assert counts.final_stock["count"].sum() == len(later)


def test_a_register_of_only_exits_or_only_arrivals_keeps_all_its_days():
    days = ["2023-01-01", "2023-01-20", "2023-03-01"]
    leaving = [stay(day, "2022-12-31", day) for day in days]
    arriving = [stay(day, day) for day in ["2022-12-31", *days]]
    for stays, measure in [(leaving, "exits"), (arriving, "arrivals")]:
        assert [day for day, _ in events(from_register(register_of(*stays)), measure)] == days


def test_a_few_exits_close_together_do_not_shorten_the_window():
    arriving = [stay(day, day) for day in pd.date_range("2022-12-31", "2023-12-31").astype(str)]
    leaving = [stay(day, "2022-12-31", f"2023-06-{day}") for day in [10, 12, 20]]
    assert from_register(register_of(*arriving, *leaving)).start == pd.Timestamp("2023-01-01")


def test_a_window_beyond_the_data_is_pointed_out():
    counts = counted(*busy_spring())
    assert said(counts, "opens with no stock")
    assert said(counts, "later days count as having no flows")


# Against a calendar kept for each person


def day(number):
    return date(2022, 12, 25) + timedelta(days=number)


@st.composite
def registers(draw):
    stays = [stay("steady", day(-9))]
    for person in range(draw(st.integers(1, 8))):
        born = draw(st.sampled_from([None, 1953, 2005, 2021, 2022]))
        died = draw(st.sampled_from([None, None, None, 2022, 2023, 2024]))
        for _ in range(draw(st.integers(1, 4))):
            start, length = draw(st.integers(0, 14)), draw(st.none() | st.integers(-2, 5))
            end = None if length is None else day(start + length)
            nationality = draw(st.sampled_from(["", "DE", "TR"]))
            place = draw(st.sampled_from(["Graz", "Linz", "Wien"]))
            stays.append(stay(person, day(start), end, nationality, born, place, died))
    return stays


def calendar_of(stays, latest):
    """The stay in force at the end of each day of residence, and whether the last ends in death."""
    calendar = {}
    for each in stays:
        days = pd.date_range(each[1], each[2] or day(30)).date
        calendar |= dict.fromkeys(days, each)
    died, last_day = stays[0][6], max(calendar)
    if not died or (last_day < day(30) and died > last_day.year):
        return calendar, False
    limit = date(died, 12, 31)
    if last_day == day(30):
        limit = min(limit, max(latest, date(died, 1, 1)))
    return {when: each for when, each in calendar.items() if when <= limit}, True


def cohort_of(age):
    bands = {2: "infant", 18: "2-17", 35: "18-34", 55: "35-54", 70: "55-69", 999: "70+"}
    return next(label for above, label in bands.items() if age < above)


def possible(stays):
    """In order of time. A stay of no length counts if another takes over on its first day."""
    begun = {s[:2] for s in stays if (s[2] or s[1]) >= s[1]}
    stays = [s for s in stays if s[:2] in begun and s[1].year <= (s[6] or 9999)]
    stays = [s for s in stays if ((s[2] or s[1]) - s[1]).days >= -1]
    return sorted(stays, key=lambda s: (s[1], s[2] or day(99), s[5], s[3] or "~"))


def brute_force(stays, first, last):
    one = timedelta(days=1)
    stays = possible(stays)
    latest = max(last, *(s[1] for s in stays))
    found = {name: Counter() for name in ["stock", "final_stock", "arrivals", "exits"]}
    for person in {s[0] for s in stays}:
        own = [s for s in stays if s[0] == person]
        calendar, dies = calendar_of(own, latest)
        present = sorted(when for when in calendar if first <= when <= last)
        if not present:
            continue
        is_stock = first in calendar and first - one in calendar
        entry = calendar[first - one] if is_stock else next(s for s in own if s[1] == present[0])
        at = own.index(entry)
        known = [s[3] for s in own[at::-1] + own[at:] if s[3] and s[1] <= last]
        cohort = cohort_of(present[0].year - entry[4]) if entry[4] else "unknown"
        if not known or cohort == "infant":
            continue
        group, last_place = (known[0], cohort), calendar[present[-1]][5]
        if is_stock:
            found["stock"][*group, entry[5]] += 1
        else:
            found["arrivals"][present[0], *group, entry[5]] += 1
        if last in calendar and last + one in calendar:
            found["final_stock"][*group, last_place] += 1
        elif not (dies and present[-1] == max(calendar)):
            found["exits"][present[-1], *group, last_place] += 1
    return found


def found_in(counts):
    return {
        "stock": cells(counts.stock),
        "final_stock": cells(counts.final_stock),
        "arrivals": cells(counts.flows, "arrivals"),
        "exits": cells(counts.flows, "exits"),
    }


@settings(max_examples=60)
@given(registers(), st.integers(0, 10), st.integers(0, 8))
def test_counts_equal_those_of_a_calendar_for_each_person(stays, first, days):
    counts = counted(*stays, start=day(first), end=day(first + days))
    assert found_in(counts) == brute_force(stays, day(first), day(first + days))
    net = counts.flows["arrivals"].sum() - counts.flows["exits"].sum() - counts.exclusions["deaths"]
    assert counts.stock["count"].sum() + net == counts.final_stock["count"].sum()
    left_out = counts.exclusions[["outside_window", "infants", "no_citizenship"]].sum()
    usable = {s[0] for s in possible(stays)}
    assert counts.stock["count"].sum() + counts.flows["arrivals"].sum() + left_out == len(usable)


@settings(max_examples=15)
@given(registers())
def test_the_order_of_the_rows_changes_nothing(stays):
    register = register_of(*stays, stay("late", day(15)))
    shuffled = register.iloc[np.random.default_rng(1).permutation(len(register))]
    one, other = from_register(register), from_register(shuffled)
    for name in ["stock", "final_stock", "flows", "exclusions"]:
        assert getattr(one, name).equals(getattr(other, name))


# A simulated run, written as a register and counted again

BIRTH_YEARS = {"2-17": 2013, "18-34": 1998, "70+": 1940}


def simulated(moves):
    labels = [["DE", "NA", "SY"], list(BIRTH_YEARS), ["01010", "Graz", "Wien"]]
    stock = pd.MultiIndex.from_product(labels, names=KEYS).to_frame(index=False)
    scenario = {
        "name": "round trip",
        "start": "2023-12-10",
        "days": 45,
        "seed": 1,
        "replicates": 1,
        "record": {"every": "day"},
        "stock": stock.assign(count=np.arange(27) * 5),
        "arrivals": {"per_day": 25},
        "exits": {"per_day": 20},
    }
    if moves:
        scenario["moves"] = {
            "profile": [{"share": 1, "rate": 2}],
            "per_years": 1,
            "return_rate": 0.5,
            "destination": {"model": "uniform"},
        }
    return migrasim.run(migrasim.load_scenario(scenario)), scenario["stock"]


def as_register(trajectories, opened="2023-12-09", days_between=1):
    """A stay ends on the day of an exit, or `days_between` before the day of a move."""
    following = trajectories.groupby("agent")[["date", "event"]].shift(-1)
    early = pd.to_timedelta(days_between * (following["event"] == "move"), "D")
    stays = trajectories.assign(
        person="secret" + trajectories["agent"].astype(str),
        start=trajectories["date"].mask(trajectories["event"] == "start", pd.Timestamp(opened)),
        end=following["date"] - early,
        birth_year=trajectories["cohort"].astype(str).map(BIRTH_YEARS),
    )
    return stays[stays["event"] != "exit"][COLUMNS[:-1]].sample(frac=1, random_state=1)


@pytest.mark.parametrize(
    ("moves", "opened", "days_between"),
    [(False, "2023-12-09", 0), (True, "2023-12-09", 1), (True, "2015-01-01", 0)],
)
def test_a_simulated_run_comes_back_exactly(moves, opened, days_between):
    results, stock = simulated(moves)
    trajectories = results.trajectories()
    counts = from_register(as_register(trajectories, opened, days_between))
    table = results.table(by=["date", *KEYS], each_replicate=True)
    table = table.assign(start=pd.to_datetime(table["date"]))
    of = dict(list(table.groupby("measure", observed=True)))
    final = of["stock"][of["stock"]["start"] == "2024-01-23"].drop(columns="start")
    assert found_in(counts) == {
        "stock": cells(stock),
        "final_stock": cells(final, "value"),
        "arrivals": cells(of["arrivals"], "value"),
        "exits": cells(of["exits"], "value"),
    }
    assert (counts.start, counts.end) == (pd.Timestamp("2023-12-10"), pd.Timestamp("2024-01-23"))
    assert counts.flows.groupby("start")[["arrivals", "exits"]].sum().iloc[[0, -1]].all(axis=None)
    assert (trajectories["event"] == "move").any() == moves
    assert not counts.exclusions.any()


def test_fitting_a_register_writes_its_counts_and_no_identifier(cli, tmp_path):
    results, stock = simulated(moves=False)
    as_register(results.trajectories()).to_csv(tmp_path / "register.csv", index=False)
    done = cli("fit", "--register", "register.csv", "--days", 14, "-o", "next")
    folder = tmp_path / "next"
    texts = [done.stdout, done.stderr, *(file.read_text() for file in folder.iterdir())]
    assert not any("secret" in text for text in texts)
    assert cells(pd.read_csv(folder / "register-first-stock.csv", keep_default_na=False)) == cells(
        stock
    )
    totals = results.table().set_index("measure")["mean"]
    flows = pd.read_csv(folder / "register-flows.csv")[["arrivals", "exits"]].sum()
    assert flows.to_dict() == totals[["arrivals", "exits"]].to_dict()
    scenario = migrasim.load_scenario(folder / "scenario.yaml")
    assert str(scenario.start) == "2024-01-24"
    assert scenario.stock["count"].sum() == totals["stock"]
    assert scenario.rates[["arrivals", "exits"]].sum().tolist() == pytest.approx([25, 20], rel=0.15)
