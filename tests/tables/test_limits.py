"""Small files that would take vast memory are refused, under a cap on memory and time."""

import gzip
import io
import subprocess
import sys
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

CAPPED = """
import resource, sys
import psutil
from migrasim.exceptions import InputError
from migrasim.tables import read_places

cap = psutil.Process().memory_info().vms + 1_500_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for path in sys.argv[1:]:
    try:
        read_places(path)
    except InputError as error:
        print(error)
"""


def rezipped(data, old, new):
    archive = zipfile.ZipFile(io.BytesIO(data))
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as changed:
        for name in archive.namelist():
            changed.writestr(name, archive.read(name).replace(old, new))
    return file.getvalue()


def vast_files(folder):
    """Writes each file, and gives words that its refusal must hold."""
    with (folder / "long.csv").open("wb") as sparse:
        sparse.truncate(3 * 10**9)
    yield "long.csv", "the limit is 2,000,000,000"
    with (folder / "large.csv").open("wb") as sparse:
        sparse.truncate(10**9)
    yield "large.csv", "GB of memory"
    (folder / "bomb.csv.gz").write_bytes(gzip.compress(b"0" * 10**7) * 100)
    yield "bomb.csv.gz", "200 times its size"
    (folder / "broad.csv").write_text("place" + "," * 19_000 + "\nA" * 500_000)
    yield "broad.csv", "the limits are"
    with xlsxwriter.Workbook(folder / "corner.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "place")
        sheet.write("XFD1048576", "stray")
    yield "corner.xlsx", "stray cells"
    padded = rezipped((folder / "corner.xlsx").read_bytes(), b"stray", b" " * 60_000_000)
    (folder / "bomb.xlsx").write_bytes(padded)
    yield "bomb.xlsx", "200 times its size"
    pd.DataFrame({"place": ["A"]}).to_excel(file := io.BytesIO(), index=False, engine="odf")
    tall = rezipped(
        file.getvalue(),
        b"-row><table:table-row",
        b'-row><table:table-row table:number-rows-repeated="1000000"',
    )
    broad = rezipped(
        tall, b"<table:table-cell ", b'<table:table-cell table:number-columns-repeated="90" '
    )
    (folder / "repeated.ods").write_bytes(broad)
    yield "repeated.ods", "the limits are"
    batch = pa.table({"place": pa.nulls(10**7, pa.int8())})
    with pq.ParquetWriter(folder / "bomb.parquet", batch.schema) as writer:
        for _ in range(5):
            writer.write_table(batch)
    yield "bomb.parquet", "GB of memory"


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_vast_files_are_refused_before_allocation(tmp_path):
    causes = dict(vast_files(tmp_path))
    command = [sys.executable, "-c", CAPPED, *causes]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for (name, cause), message in zip(causes.items(), done.stdout.splitlines(), strict=True):
        assert message.startswith(name)
        assert cause in message


def test_heavy_libraries_are_imported_only_when_needed():
    heavy = "{'python_calamine', 'charset_normalizer', 'xlsxwriter', 'scipy', 'numba'}"
    script = f"import sys, migrasim.tables; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
