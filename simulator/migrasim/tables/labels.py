"""Labels: text that names a nationality, a place or a person."""

import unicodedata


def normal_label(text: str) -> str:
    """The label with composed accents, single spaces, and no space at either end."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def folded(text: str) -> str:
    return normal_label(text).casefold()
