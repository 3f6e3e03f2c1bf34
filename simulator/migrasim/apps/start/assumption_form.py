"""The small table in which a visitor states assumptions, as the file that `fit` reads."""

import csv
import io
import json
import re

from migrasim.exceptions import InputError

TYPED_FILE = "stated-assumptions.csv"
TITLES = {
    "variant": "Variant",
    "year": "Year",
    "fertility": "Children per woman",
    "life_expectancy_female": "Life expectancy, women",
    "life_expectancy_male": "Life expectancy, men",
    "life_expectancy": "Life expectancy",
    "net_migration": "Net migration a year",
}
_PLACE_IN_FILE = re.compile(rf"{re.escape(TYPED_FILE)}(?:, (?:row|line) (\d+))?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([,. '’])\d{3})(?:\1\d{3})*")
_DECIMAL = re.compile(r"[+-]?\d+(?:[.,]\d+)?")


def assumptions_csv(field: object) -> str:
    """Turn the form's rows, a JSON list, into CSV. It is empty if no row states a value."""
    try:
        rows = [
            {key: " ".join(str(row.get(key, "")).split()) for key in TITLES}
            for row in json.loads(str(field or "[]"))
        ]
    except (ValueError, TypeError, AttributeError):
        raise InputError("The assumptions did not arrive whole. Reload the page.") from None
    stated = [key for key in list(TITLES)[2:] if any(row[key] for row in rows)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["variant", "year", *stated])
    for number, row in enumerate(rows, start=1):
        if not any(row[key] for key in stated):
            writer.writerow([])  # so that a message names the row that the visitor sees
        elif not row["year"]:
            raise InputError(f"Assumptions, row {number}: Fill in the year.")
        else:
            values = (_number(row[key], key, number) for key in ("year", *stated))
            writer.writerow([row["variant"] or "main", *values])
    return text.getvalue() if stated else ""


def in_table_words(text: str) -> str:
    """Reword a message about that file, so that it names the page's rows and columns."""
    if TYPED_FILE not in text:
        return text
    text = _PLACE_IN_FILE.sub(
        lambda found: "Assumptions" + (f", row {int(found[1]) - 1}" if found[1] else ""), text
    )
    return re.sub(r"`(\w+)`", lambda it: f"“{TITLES[it[1]]}”" if it[1] in TITLES else it[0], text)


def _number(text: str, key: str, row: int) -> str:
    """Return a typed number with a decimal point. Only net migration can reach the thousands."""
    text = text.replace("−", "-")
    if key == "net_migration" and _GROUPED.fullmatch(text):
        return re.sub(r"[^\d-]", "", text)
    if text and not _DECIMAL.fullmatch(text):
        problem = f"“{TITLES[key]}” takes a number, and not '{text[:30]}'."
        raise InputError(f"Assumptions, row {row}: {problem}")
    return text.replace(",", ".").lstrip("+")
