"""How numbers are written: thousands marks, decimal commas, and marks in place of numbers."""

import re

from migrasim.tables.values.labels import normal_label

# Whole numbers much above this are not exact as floats, and sums of them could overflow.
LARGEST = 1e15
# Anything below counts as zero, so that dividing by it cannot overflow.
SMALLEST = 1e-100
ZERO = r"^([-–—‒−]|nil)$"
WITHHELD = r"^(\.{1,3}|…|[-–—]{2,3}|:( ?@?[a-z]{1,3})?|[cdsuxz/*?·•]|\*{2,5}|"
WITHHELD += r"[(\[][a-z]{1,2}[)\]]|#?n[./]?a\.?|n\.[dv]\.|k\. ?a\.|null|not (available|"
WITHHELD += r"reported)|withheld|suppressed|confidential|[<≤]=? ?\d+)$"
FLAG = r"(\d)( ?[*†]+| ?[¹²³⁴-⁹]⁾?| [bcdefimnprsuz]{1,4}| ?[(\[][a-z]{1,2}[)\]]| ?\[note \d+\])$"
# Of those, the marks that say no more than "not available", and those that say "a few".
UNREPORTED = r"^(\.{2,3}|…|:( ?[^c ]{1,2})?|\?|#?n[./]?a\.?|n\.[dv]\.|k\. ?a\.|null|\[x\]|"
UNREPORTED += r"not .+)$"
A_FEW = r"^[<≤]"
# Such as 13.101: either a fraction or thousands.
TWO_WAYS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
MARKS = {"point": (".", ","), "comma": (",", ".")}


def _pattern(decimal: str) -> str:
    mark, thousands = map(re.escape, MARKS[decimal])
    grouped = rf"[1-9]\d{{0,2}}([ '’{thousands}]\d{{3}})+"
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if decimal == "point" else ""
    return rf"^[-+]?((\d+|{grouped}{lakhs})({mark}\d*)?|{mark}\d+)(e[-+]?\d{{1,3}})?$"


PATTERNS = {decimal: _pattern(decimal) for decimal in MARKS}


def number_readings(text: str) -> list[str]:
    """Each number that one text can stand for, spelt plainly: "1,500" is 1500 or 1.500."""
    text = normal_label(text).replace("−", "-")
    fitting = [MARKS[e] for e in MARKS if re.match(PATTERNS[e], text, re.ASCII | re.IGNORECASE)]
    readings = [re.sub(f"[ '’{group}]", "", text).replace(mark, ".") for mark, group in fitting]
    return list(dict.fromkeys(readings))
