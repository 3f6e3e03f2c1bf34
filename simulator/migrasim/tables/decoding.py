"""Bytes to text."""

import codecs


def decode_text(data: bytes, name: str) -> str:
    """The text of a file. `name` is the file, for messages."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
