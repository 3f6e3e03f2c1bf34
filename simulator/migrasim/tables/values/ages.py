"""The ages that a cohort's label stands for."""

import re
from typing import NamedTuple

_OLDEST = 900
_AGE = r"y?(\d{1,3})"
_YEARS = r"(?:[ -]?(?:years?(?:[ -]olds?| of age)?|yrs?|jahren?|jahr|jährige[rn]?|ετών|metų|"
_YEARS += r"gadu|godine|év|vuotiaat|ans?|años?|ann[io]|anos?|jaar|år|lata?|let|rok\w*|éves|ani|"
_YEARS += r"gadi|metai|aastat|vuotta|ára|godina|yaş|лет|років|歳|岁|세))?"
_FRONT = r"(?:age[ds]? ?|de )?"
_SPAN = re.compile(rf"{_FRONT}{_AGE}{_YEARS}(?: ?(?:[-–—_t~～〜]|to|bis|à|a) ?{_AGE})?{_YEARS}")
_UP_TO = re.compile(rf"{_AGE} ?(?:bis unter|b\. ?u\.|to under|tot) ?{_AGE}{_YEARS}")
_HALF_OPEN = re.compile(rf"\[{_AGE}, ?{_AGE}\)")
_MORE = r"\+|plus|(?:and|or|&) (?:over|older|more|above)|(?:und|oder|u\.) (?:mehr|älter)|(?:ou|"
_MORE += r"et) plus|[yo] m[aá]s|of (?:ouder|meer)|e (?:più|oltre|mais)|ou mais|eller (?:mer|"
_MORE += r"eldre|äldre)|og (?:der)?over|[-–](?![^ ])|以上|이상"
_OPEN = re.compile(rf"{_FRONT}{_AGE}{_YEARS} ?(?:{_MORE}){_YEARS}")
# In any language, an old age with "and" and one more word is the last band.
_AND_MORE = re.compile(rf"([6-9]\d|1[01]\d){_YEARS} [^\W\d]{{1,4}} [^\W\d]+{_YEARS}")
# And two ages with one short word between them are a band: "od 15 do 24", "0 t/m 17 jaar".
_FROM_TO = re.compile(rf"(?:[^\W\d]{{2,5}} )?{_AGE} (?:[^\W\d]{{1,4}}|t/m) {_AGE}{_YEARS}")
_LESS = re.compile("under|young|less|below|unter|jünger|weniger|moins|meno|yngre")
_FROM = re.compile(rf"(?:>=|≥|y_ge|ab) ?{_AGE}{_YEARS}")
_ABOVE = re.compile(
    rf"{_FRONT}(?:>|y_gt|over|above|(?:older|more) than|über|älter als|plus de|m[aá]s de|"
    rf"mayores de|oltre|ouder dan) ?{_AGE}{_YEARS}"
)
_UNDER = re.compile(
    rf"{_FRONT}(?:<|under|below|(?:less|younger) than|y_lt|unter|jünger als|moins de|menos de|"
    rf"menores de|meno di|jonger dan) ?{_AGE}{_YEARS}"
)
_AT_MOST = re.compile(
    rf"{_FRONT}(?:(?:<=|≤|y_le|bis|up to|hasta|fino a) ?{_AGE}{_YEARS}|"
    rf"{_AGE}{_YEARS} (?:and|or) (?:under|younger|less))"
)


class Band(NamedTuple):
    """Completed years of age, both inclusive. `last` is None for a band such as 70+."""

    first: int
    last: int | None


def age_band(text: str) -> Band | None:
    # Eurostat writes a code, a colon and the same in words.
    text = re.sub(r"^(y[\w-]+):.*", r"\1", text.strip().lower())
    text = text.replace("_", " ") if text.startswith("age_") else text
    first, last = 0, -1
    if match := _OPEN.fullmatch(text) or _FROM.fullmatch(text):
        return Band(int(match[1]), None)
    if (match := _AND_MORE.fullmatch(text)) and not _LESS.search(text):
        return Band(int(match[1]), None)
    if match := _ABOVE.fullmatch(text):
        # People write "over 65" and "over 64" for the same band.
        return Band(int(match[1]) + (int(match[1]) % 5 > 0 and match[1] != "18"), None)
    if match := _SPAN.fullmatch(text):
        first, last = int(match[1]), int(match[2] or match[1])
    elif match := _UP_TO.fullmatch(text) or _HALF_OPEN.fullmatch(text):
        first, last = int(match[1]), int(match[2]) - 1
    elif match := _UNDER.fullmatch(text):
        last = int(match[1]) - 1
    elif match := _AT_MOST.fullmatch(text):
        last = int(match[1] or match[2])
    elif match := _FROM_TO.fullmatch(text):
        first, last = int(match[1]), int(match[2])
    # 999 is a code for an unknown age.
    return Band(first, last) if first <= min(last, _OLDEST) else None
