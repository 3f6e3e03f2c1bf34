"""The library's messages, in the words of the page: it has fields, and no options or paths."""

import re
from pathlib import Path

from migrasim.apps.forms import in_form_words
from migrasim.exceptions import with_flags

KINDS = {
    "population": "Residents, counted in several years",
    "components": "Births, deaths and migration",
    "flows": "Arrivals and exits",
    "arrivals": "Arrivals only",
    "exits": "Exits only",
    "register": "A register of stays",
    "stock": "Residents to start flows from",
    "places": "Names and locations of places",
    "totals": "Future totals to meet",
}
"""By the arguments of `fit`."""
FIELDS = {
    "years": "Years ahead",
    "replicates": "Simulations",
    "suppress": "Hide small counts",
    "since": "Use the history from",
    "until": "Use the history until",
    "stock_date": "Residents were counted on",
}
_OPTIONS = {f"--{key.replace('_', '-')}": name for key, name in (KINDS | FIELDS).items()}
_ADVICE = re.compile(
    r"give `\{file: [^,]*, (.*?)\}` in place of the file's name|add `([^`]*)` to the table mapping"
)


def in_page_words(text: str, folder: Path) -> str:
    """Reword a message for the page, without the path of the private `folder`."""
    text = re.sub(re.escape(str(folder)) + r"(?:[/\\]\w+)*[/\\]", "", text)
    text = _ADVICE.sub(lambda advice: f"add `{advice[1] or advice[2]}` to its settings", text)
    text = text.replace("the table mapping", "its settings")
    return in_form_words(with_flags(text), _OPTIONS | {"--where": "where"})
