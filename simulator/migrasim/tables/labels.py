"""Labels: text that names a nationality, a place or a person."""

import re
import unicodedata

_INVISIBLE = re.compile("[\0-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


def normal_label(text: str) -> str:
    """The label with composed accents, single spaces, and nothing invisible in or around it."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def folded(text: str) -> str:
    """What is the same in all spellings of one label, whatever their case, spaces and dashes."""
    plain = normal_label(text).casefold().replace("’", "'").replace("–", "-").replace("—", "-")
    return plain.replace(" -", "-").replace("- ", "-")
