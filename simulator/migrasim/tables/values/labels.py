"""Labels: text that names a nationality, a place or a person, or else a total of them."""

import re
import unicodedata

_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\0-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
)
_FOOTNOTE = r"( ?\[(note|footnote) [\d, ]+\]|([^\d\s]) ?[⁽]?[¹²³⁴-⁹]+[⁾)]?)$|"
_FOOTNOTE += r"^([^(]*[^\d\s(]) ?\d\)$"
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


_WORDS = r"(grand |sub-? ?)?totals?|total (général|general)|totale|totaal|totalt|sum|summe|"
_WORDS += r"gesamtsumme|zwischensumme|gesamtergebnis|insgesamt|gesamt|zusammen|ensemble|ogółem|"
_WORDS += r"razem|celkem|összesen|overall|t o t a l|toplam|σ|∑|insg|zus|world|yhteensä|i alt|"
_WORDS += r"всего|итого|σύνολο|pavisam|kopā|kokku|iš viso|skupaj|ukupno|alls|samtals|spolu|общо|"
_WORDS += r"усього|всього|総数|合計|합계|合计|계"
_GROUPS = r"ages?|age groups|cohorts|persons|people|residents|usual residents|sexes|categories|"
_GROUPS += r"countries|nationalities|citizenships|registrations|areas|places|regions|districts|"
_GROUPS += r"municipalities|years|countries of birth|origins|foreigners|foreign nationals|"
_GROUPS += r"migrants"
_BOTH_SEXES = "both sexes|ambos sexos|männer und frauen|totaal mannen en vrouwen"
GRAND = rf"^((total|_?t) ?: ?)?({_WORDS}|all ({_GROUPS})(:.*)?|total[:,]? all .*|{_BOTH_SEXES}|"
GRAND += r"_t)( <\w+>)?[:*.\d]?$"
PARTIAL = r"(^|[ :,(_-])((grand |sub-? ?)?total|totaal|totale|totalt|insgesamt|"
PARTIAL += r"gesamt)([ :,()_-]|$)|^summe[ :,(]|[ :,(](zusammen|ergebnis|summe)\)?$"
# "all" is also our own label for a table without cohorts or places.
ALL = r"^(all|alle)$"
ALL_OF = r"^(all[ae]?|any|tou(s|tes)|tod[oa]s|tutt[ie]|kaikki|samtliga|wszys[a-z]+|both|"
ALL_OF += r"beide) [^0-9]"
WHOLE = rf"\b({_WORDS}|whole|entire|\w+wide|na[tcz]ional\w*|ganze?[rs]?|\w*gebiet|hel[ae]|riket|"
WHOLE += r"koko|kogu|ca[łl][ya]|enti[eè]re?|inter[oa]|tod[oa]|allt)\b"
OF_WHICH = r"^([-–—.(] ?)*(of which|of whom|o/w|[-–—(] ?incl(\.|uding)|thereof|darunter|dar\.|"
OF_WHICH += r"davon|dont|di cui|waarvan|w tym|z toho|varav|därav|hera[fv]|joista|ebből|"
OF_WHICH += r"de l[oa]s cuales|d[oa]s quais|из них|в том числе)[:,]? +"


def names_a_total(label: str) -> bool:
    return bool(re.search(f"{GRAND}|{PARTIAL}", label, re.IGNORECASE))


REMAINDER = "remainder"
"""Our label for the people of a stated total whom none of its parts holds."""
_REST = re.compile(
    r"(?i)\b(others?|rest[eo]?|remain\w+|un(known|specified|stated)|unk|n\.?e\.?[cs]|stateless|"
    r"not (stated|known|specified|recorded|available|elsewhere)|missing|(übrig|sonstig|ander)e\w?|"
    r"un(bekannt|geklärt)\w*|ohne angabe|staatenlos|autres?|inconnue?|otr[oa]s?|no consta|"
    r"desconocid[oa]|altr[ioe]|overige?|onbekend|övriga|okän[dt]|uoppgitt|uoplyst|"
    r"muut?|tuntematon|pozostał\w+|inne|ostatní|egyéb|outr[oa]s|andre|øvrige)\b"
)


def is_residual(label: str) -> bool:
    """Whether a label holds those whom the others leave: "Other Asia", "not stated"."""
    return bool(_REST.search(label))
