"""How large a table may be. Each limit is checked before the memory is taken."""

from migrasim.limits import free_memory
from migrasim.tables.reading import Reading

MOST_BYTES = 2_000_000_000
MOST_CELLS = 400_000_000
MOST_COLUMNS = 20_000
MOST_SHEET_CELLS = 30_000_000
# Real tables shrink about tenfold. Small files may unpack to any ratio.
MOST_PACKING_RATIO = 200
ALWAYS_UNPACKED = 50_000_000

_SMALLER = "Leave out rows or columns that are not needed."


def check_bytes(size: int, reading: Reading) -> None:
    if size > MOST_BYTES:
        problem = f"The file holds {size:,} bytes, and the limit is {MOST_BYTES:,}."
        raise reading.refusal(problem, _SMALLER)
    check_memory(4 * size, reading)


def check_unpacked(size: int, packed_size: int, reading: Reading) -> None:
    if size > max(ALWAYS_UNPACKED, MOST_PACKING_RATIO * packed_size):
        problem = f"The file unpacks to over {MOST_PACKING_RATIO} times its size, the limit."
        raise reading.refusal(problem, "If it is a real table, give it as plain CSV.")
    check_bytes(size, reading)


def check_shape(rows: int, columns: int, reading: Reading, *, sheet: bool = False) -> None:
    most = MOST_SHEET_CELLS if sheet else MOST_CELLS
    if columns > MOST_COLUMNS or rows * columns > most:
        limits = f"the limits are {most:,} cells and {MOST_COLUMNS:,} columns"
        mend = "Delete stray cells far from the table, or save it as CSV." if sheet else _SMALLER
        problem = f"The table spans {rows:,} rows and {columns:,} columns, and {limits}."
        raise reading.refusal(problem, mend)
    check_memory(rows * columns * (120 if sheet else 40), reading)


def check_memory(needed: int, reading: Reading) -> None:
    if needed >= 100_000_000 and needed > (free := free_memory()):
        problem = f"Reading takes {needed / 1e9:.1f} GB of memory; {free / 1e9:.1f} GB is free."
        raise reading.refusal(problem, _SMALLER)
