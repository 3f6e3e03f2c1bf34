"""Countries and their groups, by their names and codes."""

import functools
import re
from typing import NamedTuple

from migrasim.tables.values.labels import is_residual
from migrasim.tables.values.names import slug, territories, words

# The countries in each region, by the codes of the United Nations' standard M49.
_MEMBERS = {
    "015": "DZ EG LY MA SD TN EH",
    "014": "IO BI KM DJ ER ET TF KE MG MW MU YT MZ RE RW SC SO SS UG TZ ZM ZW",
    "017": "AO CM CF TD CG CD GQ GA ST",
    "018": "BW SZ LS NA ZA",
    "011": "BJ BF CV CI GM GH GN GW LR ML MR NE NG SH SN SL TG",
    "029": "AI AG AW BS BB BQ VG KY CU CW DM DO GD GP HT JM MQ MS PR BL KN LC MF VC SX TT TC VI",
    "013": "BZ CR SV GT HN MX NI PA",
    "005": "AR BO BR CL CO EC FK GF GY PY PE GS SR UY VE",
    "021": "BM CA GL PM US",
    "143": "KZ KG TJ TM UZ",
    "030": "CN HK MO KP JP MN KR TW",
    "035": "BN KH ID LA MY MM PH SG TH TL VN",
    "034": "AF BD BT IN IR MV NP PK LK",
    "145": "AM AZ BH CY GE IQ IL JO KW LB OM QA SA PS SY TR AE YE",
    "151": "BY BG CZ HU PL MD RO RU SK UA",
    "154": "AX DK EE FO FI GG IS IE IM JE LV LT NO SJ SE GB",
    "039": "AL AD BA HR GI GR VA IT MT ME MK PT SM RS SI ES XK",
    "155": "AT BE FR DE LI LU MC NL CH",
    "053": "AU NZ NF CX CC",
    "054": "FJ NC PG SB VU",
    "057": "GU KI MH FM NR MP PW UM",
    "061": "AS CK PF NU PN WS TK TO TV WF",
}
AFRICA, AMERICA, ASIA, EUROPE, OCEANIA = CONTINENTS = ("002", "019", "142", "150", "009")
WORLD = "001"
_PARTS = {"202": "014 017 018 011", "003": "021 013 029", "419": "013 029 005"}
_PARTS |= {AFRICA: "015 202", AMERICA: "021 419", ASIA: "143 030 035 034 145"}
_PARTS |= {EUROPE: "151 154 039 155", OCEANIA: "053 054 057 061", WORLD: " ".join(CONTINENTS)}
_FURTHER_NAMES = {"UK": "GB", "EL": "GR", "turkey": "TR", "usa": "US", "greatbritain": "GB"}
_FURTHER_NAMES |= {"detot": "DE", "metropolitanfrance": "FR"}
# In the order of joining, so that EU-15 is the first fifteen.
_EU = "BE DE FR IT LU NL DK IE GB GR ES PT AT FI SE CY CZ EE HU LT LV MT PL SI SK BG RO HR"
_EFTA = frozenset({"IS", "LI", "NO", "CH"})
_OECD = "AT AU BE CA CH CL CO CR CZ DE DK EE ES FI FR GB GR HU IE IL IS IT JP KR LT LU LV MX "
_OECD += "NL NO NZ PL PT SE SI SK TR US"
_ON_AN_EDGE = frozenset({"TR", "CY", "RU", "KZ", "GE", "AM", "AZ", "GL"})
_CONTINENTS = {"(eu|ev)r[o]+p(e|a|pa)?": EUROPE, "a+[sz][ij](a|e|en)": ASIA}
_CONTINENTS |= {"afr[iy](k+a|ca|que)": AFRICA, "amer[iy](k+a|cas?|ques?|che)": AMERICA}
_CONTINENTS |= {"o[csz]eani(a|e|en)": OCEANIA}
_UNIONS = r"(eu|ue|eg|ewg|eea|ewr|eee|efta|aele|oecd|ocde|ea)"
_COUNTRIES = r"countries|regions|l[aä]e?nder|staaten|pays|pa[ií]ses|paesi|landen"
# What any group's name holds: a test that is quick, and needs no library.
GROUP_SIGN = r"e[uv]ro|a[sz][ij][aeë]|afr[iy]|am[eé]r[iy]|o[csz][eé][aá]n|middle east|"
GROUP_SIGN += rf"nahe.? osten|{_COUNTRIES}|schengen|commonwealth|foreign|ausl[aä]nd|[eé]trang|"
GROUP_SIGN += rf"extranj|stranier|(^|[^a-z]){_UNIONS}([^a-z]|$)"
_A_GROUP = re.compile(
    rf"\b\w*({'|'.join(_CONTINENTS)}|europaisch\w*|european|{_COUNTRIES})\b|middle east|osten\b|"
    rf"\b({_UNIONS}|euro(zone| area|raum)|schengen|commonwealth|foreign(ers)?|ausland(er)?|"
    r"etrangers|extranjeros|stranieri)\b"
)
_OUTSIDE = re.compile(r"\b(non|nicht|not|no|extra|ext|outside|hors|ausser\w*|third|dritt\w*)\b")
_FOREIGN = re.compile(
    r"(foreign(ers)?|(im )?ausland(er\w*)?|etrangers|extranjer[oa]s?|stranieri)"
    r"( (born|citizens|nationals|countries))?"
)
_OWN_PEOPLE = re.compile(
    r"(?i)^(nat|nationals?|natives?|inl[aä]nd\w*|swiss|british|french|dutch|engl\w+)\b"
)
_STATE = re.compile(r"r?e?publi|federa|foderat")
_FILLERS = {"and", "und", "et", "y", "e", "the", "total", "insgesamt", "australia", "australien"}


def countries_in(region: str) -> frozenset[str]:
    """Empty for a code that is no region's."""
    if region in _PARTS:
        return frozenset().union(*map(countries_in, _PARTS[region].split()))
    return frozenset(_MEMBERS.get(region, "").split())


def neighbours(country: str) -> list[str]:
    """The countries of its smallest region."""
    return next((codes for each in _MEMBERS.values() if country in (codes := each.split())), [])


class Group(NamedTuple):
    """`members` has a set of countries for each usual definition, and none if they are unknown.

    Unknown members may be known to lie `within` some countries.
    """

    members: tuple[frozenset[str], ...] = ()
    is_continent: bool = False
    within: frozenset[str] = frozenset()


@functools.cache
def _codes() -> dict[str, str]:
    """Country codes by their names' slugs, and by their codes of two and three capitals."""
    from babel.core import get_global

    codes = dict(territories())
    countries = {*get_global("territory_zones"), "XK"} - {"ZZ", "001"}
    aliases = get_global("territory_aliases").items()
    codes |= {old: new[0] for old, new in aliases if len(new) == 1 and old.isalpha()}
    codes |= {code: code for code in countries} | _FURTHER_NAMES
    return {name: code for name, code in codes.items() if code in countries}


@functools.lru_cache(maxsize=4096)
def country_of(label: str) -> str | None:
    """The code of the country that a label names: "Iran (Islamic Republic of)", "SY:Syria"."""
    codes = _codes()
    if re.fullmatch("[A-Z]{2,3}", label):
        return codes.get(label)
    name = _uncoded(label)
    for form in (name, re.sub(r" ?[(,].*", "", name)):
        if slug(form) in codes:
            return codes[slug(form)]
    # An official name has the country as an adjective: "Czech Republic".
    parts = words(name)
    if any(map(_STATE.match, parts)):
        for word in parts:
            if len(word) >= 4 and not _STATE.match(word):
                found = {code for known, code in codes.items() if known.startswith(word[:5])}
                if word in codes or len(found) == 1:
                    return codes.get(word) or found.pop()
    return None


def _uncoded(label: str) -> str:
    return re.sub(r"^\d+ (- )?", "", label.rpartition(":")[2] or label)


@functools.lru_cache(maxsize=4096)
def group_of(label: str) -> Group | None:
    """None for a country, and for what is left of a group: "Other Europe"."""
    parts = words(label)
    plain = " ".join(parts)
    if not plain or is_residual(label) or country_of(label):
        return None
    code = territories().get(slug(_uncoded(label)), "")
    if code not in CONTINENTS and (within := countries_in(code)):
        # To many offices, North America is just Canada and the United States.
        return Group((within, countries_in("021")) if code == "003" else (within,))
    if _FOREIGN.fullmatch(plain):
        return Group(within=countries_in(WORLD))
    plain = {"EU": "eu", "EZ": "eurozone"}.get(code, plain)
    if code not in CONTINENTS and not _A_GROUP.search(plain):
        return None
    if re.search(r"\b(republi\w+|united states|samoa)\b", plain):
        return None
    if unions := _unions(plain, label):
        everywhere = frozenset(_codes().values())
        outside = tuple(everywhere - each for each in unions)
        return Group(outside if _OUTSIDE.search(plain) else unions)
    named = [word for word in parts if word not in _FILLERS]
    areas = [a for word in named for name, a in _CONTINENTS.items() if re.fullmatch(name, word)]
    areas = [code] if code in CONTINENTS else areas
    members = frozenset().union(*map(countries_in, areas))
    if code not in CONTINENTS and (not named or len(areas) < len(named)):
        return Group(within=members)
    return Group((members, members - _ON_AN_EDGE, members | _ON_AN_EDGE), True)


def _unions(plain: str, label: str) -> tuple[frozenset[str], ...]:
    joined = _EU.split()
    now = frozenset(joined) - {"GB"}
    if re.search(r"\b(oecd|ocde)\b", plain):
        return (frozenset(_OECD.split()),)
    if re.search(r"\b(ea|euro(zone| area|raum))\b", plain):
        from babel.numbers import get_territory_currencies

        return (frozenset(code for code in now if "EUR" in get_territory_currencies(code)),)
    is_eu = re.search(r"\b(eu|ue|eg|ewg)\b|europ\w+ (unio|unie)|uni\w+ europ", plain)
    more = _EFTA if re.search(r"\b(efta|aele)\b", plain) else frozenset()
    if re.search(r"\b(eea|ewr|eee)\b", plain):
        return tuple(now | each for each in (_EFTA - {"CH"}, _EFTA, _EFTA - {"CH"} | {"GB"}))
    if not is_eu:
        return (more,) if more else ()
    size = re.search(r"(?<![\d.])(6|9|10|12|15|25|27|28)(?![\d.])", label)
    then = frozenset(joined[: int(size[1]) if size else None])
    return (then | more,) if size and size[1] != "27" else (now | more, then | more)


def are_countries(labels: list[str]) -> bool:
    """Whether most of these labels are countries or their groups, and some are countries."""
    labels = [label for label in labels if label and not is_residual(label)]
    countries = sum(bool(country_of(label)) for label in labels)
    groups = sum(bool(group_of(label)) for label in labels)
    # A quarter of all pairs of capitals is some country's code.
    share = 0.85 if all(len(label) <= 2 for label in labels) else 0.6
    return countries > 0 and countries + groups >= max(2, share * len(labels))


def is_unrecognised(label: str) -> bool:
    """Whether a label is no country, no people such as "Austrians", no known group and no rest."""
    if country_of(label) or is_residual(label) or group_of(label) or _OWN_PEOPLE.search(label):
        return False
    long = [word for word in words(label) if len(word) > 5]
    return not any(word[:5] in _first_letters() or _STATE.match(word) for word in long)


@functools.cache
def _first_letters() -> set[str]:
    return {name[:5] for name in _codes() if len(name) < 12}
