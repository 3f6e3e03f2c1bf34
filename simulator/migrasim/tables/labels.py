"""Labels: text that names a nationality, a place or a person."""

import re
import unicodedata

_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\0-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
)
_TYPESET = str.maketrans("’‘“”–—", "''\"\"--")


def normal_label(text: str) -> str:
    """The label with composed accents, single spaces, and nothing invisible in or around it."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def folded(text: str) -> str:
    """What is the same in all spellings of one label, whatever their case and typesetting."""
    plain = unicodedata.normalize("NFKC", normal_label(text)).casefold().translate(_TYPESET)
    if plain.endswith(".") and plain[-2:-1].isalpha():
        plain = plain[:-1]
    return plain.replace(" -", "-").replace("- ", "-")
