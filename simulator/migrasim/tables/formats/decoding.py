"""Decoding a file's bytes to text or JSON."""

import codecs
import json
import re
from typing import Any

from migrasim.exceptions import Fault, InputError
from migrasim.tables.limits import check_memory
from migrasim.tables.reading import Reading, quoted

_MARKS = {"\ufeff".encode(f"utf-{n}-{e}"): f"utf-{n}" for n in (32, 16) for e in ("le", "be")}
_MARKS[codecs.BOM_UTF8] = "utf-8-sig"
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœšž"
_CENTRAL = "áâăäąćčçďđéěęëíîĺľłńňóôöőŕřśšşťţúůüűýźżžß"
# Code pages with their letters, the most used first. A detector of languages has too little to go
# on in a table, where a few names hold all the accents.
_CODE_PAGES = [("cp1252", _WESTERN), ("cp1254", "âçğıîöşûüİ"), ("cp1250", _CENTRAL)]
_CODE_PAGES += [("cp1252", "áæðéíóöúýþ"), ("cp1257", "āąäčēėęģīįķļņõöšūųüž")]
_CODE_PAGES += [("iso8859-2", _CENTRAL), ("cp850", _WESTERN), ("mac-roman", _WESTERN)]
_CODE_PAGES += [("cp1251", "абвгдежзийклмнопрстуфхцчшщъыьэюяёєіїґўђјљњћџ")]
_CODE_PAGES += [("cp1253", "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐ")]
# Text in another code page of two bytes soon leaves these ranges.
_SCRIPTS = {"cp949": "가-힣", "cp932": "‐-ヿ一-鿿！-～"}
# People type an acute accent for an apostrophe.
_PUNCTUATION = re.compile("[\xa0–—‘’´“”„…]|^[«©§€£•°±×·]+$|[»°ºª²³¹€®™]$|^[«¿¡]")
_SAVE_AS_UTF8 = "Save the file as UTF-8 or, for a table, set `encoding` in its table mapping."


def decode_text(data: bytes, name: str) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page. `name` is for messages."""
    return decoded(data, name)[0]


def table_text(data: bytes, reading: Reading, declared: str | None = None) -> str:
    """`declared` is the code page that the file names, which outlives a conversion to UTF-8."""
    if declared and (declared.lower().startswith("utf") or _decodes(data, "utf-8")):
        declared = None
    # Windows calls its own code page by the name of the standard.
    if declared and re.fullmatch("(?i)iso.?8859.1|latin.?1", declared):
        declared = "cp1252" if _decodes(data, "cp1252") else declared
    given = reading.mapping.encoding or declared
    text, encoding = decoded(data, reading.name, given)
    reading.facts.append(f"{encoding} text")
    if not encoding.startswith("utf") and not given:
        sample = re.search(r"[^\0-\x7f]", text)
        at = sample.start() if sample else 0
        before, after = text[max(0, at - 20) : at], text[at : at + 20]
        word = re.split(r'[,;\t\r\n"]', before)[-1] + re.split(r'[,;\t\r\n"]', after)[0]
        read_as = f"The file is not UTF-8, and was read as {encoding}, which gives {quoted(word)}."
        reading.notice(f"{read_as} If that is misspelt, {reading.option('encoding: ...')}.")
    return text


def decoded(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(data, name)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = f"The text is not valid {encoding.removesuffix('-sig')}."
        raise InputError(Fault(problem, name, f"line {line}", _SAVE_AS_UTF8)) from None
    except (LookupError, ValueError):
        mend = "Use a name such as utf-8, utf-16, cp1252 or cp1250."
        raise InputError(Fault(f"There is no encoding '{encoding}'.", name, mend=mend)) from None
    # Old programs end a file with Ctrl-Z or pad it with zeros.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        problem = "There is a zero byte: the file is damaged, or is not text."
        raise InputError(Fault(problem, name, f"line {line}", _SAVE_AS_UTF8))
    return text, encoding.removesuffix("-sig")


def _unmarked_encoding(data: bytes, name: str) -> str:
    start = data[:4096].rstrip(b"\0")
    if start.count(0) > len(start) // 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if data.isascii():
        return "utf-8"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        sample = data[:100_000] + b" " + data[max(0, error.start - 40) :][:200_000]
        words = [*dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", sample))]
        words = [word for word in words if not word.isascii()][:500]
        # A file that is largely UTF-8 has been damaged or pasted together, and no code page fits.
        if 3 * sum(_decodes(word, "utf-8") for word in words) < len(words):
            return _code_page(words, data[:100_000], name)
    return "utf-8"


def _decodes(word: bytes, encoding: str) -> bool:
    return "\ufffd" not in word.decode(encoding, "replace")


def _code_page(words: list[bytes], start: bytes, name: str) -> str:
    def share_of_real_words(page: tuple[str, str]) -> float:
        encoding, letters = page
        real = [_is_word(word.decode(encoding, "replace"), letters) for word in words]
        return sum(real) / len(real)

    best = max(_CODE_PAGES, key=share_of_real_words)
    if share_of_real_words(best) >= 0.7:
        return best[0]
    for encoding, script in _SCRIPTS.items():
        if re.fullmatch(f"[\\0-\\x7f·～{script}]*", start.decode(encoding, "replace")[:-1]):
            return encoding
    import charset_normalizer

    # Detectors often confuse the remaining code pages on so little text, so this is only a hint.
    guess = charset_normalizer.from_bytes(b" ".join(words)).best()
    hint = f" It may be {guess.encoding}." if guess else ""
    problem = f"The file is not UTF-8, and its code page cannot be told.{hint}"
    raise InputError(Fault(problem, name, mend=_SAVE_AS_UTF8))


def _is_word(text: str, letters: str) -> bool:
    known, latin = letters + letters.upper(), max(letters) < "\u0370"
    for word in _PUNCTUATION.sub(" ", text).split():
        accented = [letter for letter in word if not letter.isascii()]
        if not accented:
            continue
        mixed_case = not (word[1:] == word[1:].lower() or word.replace("ß", "").isupper())
        wrong_script = len(accented) == len(word) > 2 if latin else len(accented) < len(word)
        if mixed_case or wrong_script or any(letter not in known for letter in accented):
            return False
    # In the wrong code page, a letter often turns into a dash or a quotation mark.
    return not re.search(r"[^\W\d][‘“”„…][^\W\d]|[^\W\d][„‘“]|^[…”]\w", text)


def json_document(data: bytes, mend: str, reading: Reading) -> Any:
    check_memory(15 * len(data), reading)
    text = table_text(data, reading)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        problem = f"The file is not valid JSON: {error.msg}."
        raise InputError(Fault(problem, reading.name, f"line {error.lineno}", mend)) from None
    except (RecursionError, ValueError):
        raise reading.refusal("The JSON is nested too deeply, or has a huge number.") from None
