"""A small scenario on disk, for the tests of how scenario files are read."""

import pytest

import migrasim

TABLES = {
    "stock.csv": "nationality,cohort,place,count\nNO,0-17,01010,100\nNA,18+,01020,200\n"
    "Syria,18+,01010,300\n",
    "places.csv": "place,name,population,lat,lon,state\n01010,Au,1000,47,15,N\n"
    "01020,Bad Ischl,2000,48,16,S\n",
    "rates.csv": "nationality,per_day\nNO,1\nNA,2\nSyria,3\n",
}
FOUR_LINES = "start: 2023-01-01\ndays: 30\nplaces: places.csv\nstock: stock.csv\n"
SIX_LINES = FOUR_LINES + "arrivals:\n  per_day: 5\n"


def written(folder, text=SIX_LINES, **tables):
    """The path of a scenario. `stock="..."` replaces stock.csv."""
    files = TABLES | {f"{name}.csv": table for name, table in tables.items()} | {"s.yaml": text}
    for name, contents in files.items():
        (folder / name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return folder / "s.yaml"


def loaded(folder, text=SIX_LINES, changes=None, **tables):
    return migrasim.load_scenario(written(folder, text, **tables), changes)


def faults(folder, text=SIX_LINES, changes=None, **tables):
    with pytest.raises(migrasim.InputError) as caught:
        loaded(folder, text, changes, **tables)
    return [str(fault).replace(f"{folder}/", "") for fault in caught.value.faults]
