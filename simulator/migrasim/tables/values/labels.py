"""Labels: text that names a nationality, a place or a person."""

import re
import unicodedata

_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\0-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
)
_FOOTNOTE = (
    r"( ?\[(note|footnote) [\d, ]+\]|([^\d\s]) ?[⁽]?[¹²³⁴-⁹]+[⁾)]?)$|^([^(]*[^\d\s(]) ?\d\)$"
)
_TYPESET = str.maketrans("’‘“”–—", "''\"\"--")


def normal_label(text: str) -> str:
    """The label with composed accents, single spaces, and nothing invisible in or around it."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def without_footnote(label: str) -> str:
    """Without a mark such as those of "Syria 1)", "Syria¹" and "Syria [note 1]"."""
    if label[-1:] not in ")]⁾¹²³⁴⁵⁶⁷⁸⁹" or len(label) > 300:
        return label
    return re.sub(_FOOTNOTE, r"\3\4", label, flags=re.IGNORECASE) or label


def folded(text: str) -> str:
    """What is the same in all spellings of one label, whatever their case and typesetting."""
    plain = without_footnote(normal_label(text))
    plain = unicodedata.normalize("NFKC", plain).casefold().translate(_TYPESET)
    if plain.endswith(".") and plain[-2:-1].isalpha():
        plain = plain[:-1]
    return plain.replace(" -", "-").replace("- ", "-")
