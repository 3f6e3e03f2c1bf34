"""The component of a population's change that a label names."""

import functools
import re

from migrasim.tables.values.names import NO_PEOPLE, RESIDENTS, direction, tier, words

COMPONENTS: tuple[str, ...] = ("births", "deaths", "arrivals", "exits", "moves_in", "moves_out")
COMPONENTS += ("naturalisations", "adjustment")
DERIVED = "derived"
"""A balance, rate or count of residents, which offices print beside the components."""

# The first that fits counts.
_PATTERNS = {
    "adjustment": r"adjust|correct|korrekt|bereinig|ajuste|aggiustament|rettific|"
    r"justering|unattrib|residu|discrepan|(other|special) changes?$",
    DERIVED: r"%|\b(net|netto\w*|rates?|ratio|per|je|change|growth|increase|balance|solde)\b|"
    r"natchange|saldo|bilanz|übersch|översk|oversk|overschot|excess|ökning|veränder|"
    r"wachstum|zunahme|variation|crecimiento|incremento|ziffer|\btaux\b|\btasa\b|\btasso\b|"
    r"^(jan|avg|(nat)?grow(rt)?|cnmigrat(rt)?|g(birth|death)rt)(:|$)|"  # Eurostat's codes
    r"^(total )?(population|popolazione|popestimate|población|"
    r"bevölkerung|bestand|folkmängd|bevolking)\b",
    "": r"still|totgeb|dødf|dödf|mort[s ]*n[ée]|infant|säugling|(of|de|by) (birth|naissance)",
    "naturalisations": r"naturali[sz]|einbürger|einbuerger|eingebürgert|"
    r"(acqui|erwerb).*(ci[tu]|national|bürger)",
    "births": r"\b(live ?|l)?births?\b|geburten|geborene|naissances|nacimientos|nascite|"
    r"\bnati\b|födda|fødte|geboorte|geboren kinderen|urodzenia|syntyneet|nascimentos|nados",
    "deaths": r"\bdeaths?\b|sterbef|todesf|gestorbene|d[ée]c[èe]s|defunciones|\bmorti\b|"
    r"\bdöda\b|\bdøde\b|overleden|sterfte|zgony|kuolleet|óbitos",
}
_IN = re.compile(
    r"\bin(flows?|migra\w*)?\b(?! (das|eine|andere))|immigr|inmigr|arriv|zuz[uü]g|zugezog|"
    r"(zu|ein)wander|entr[ée]e|iscritti|in[nd]?flytt|in[nd]?vandr|tilflyt|vestiging"
)
_OUT = re.compile(
    r"\bout(flows?|migra\w*)?\b|emigr|[ée]migr|\bexits?\b|d[eé]part|(weg|fort)(z[uü]g|gezog)|"
    r"(ab|aus)wander|sortie|cancellati|utflytt|u[td]vandr|fraflyt|vertrek"
)
_INTERNAL = re.compile(
    r"\binter ?(nal|n[aeio]s?|state|provinc\w*|region\w*|[ck]anton\w*|muni\w*)\b|domestic|within|"
    r"\bmoves?\b|binnen|inland|innerhalb|inrikes|innenl|intra|"
    r"(other|andere[nr]?|altri|autres) (muni|region|part|gemeinde|kanton|comuni|commune)"
)
_NO_EVENT = (None, DERIVED)
_A_RATE = r"densit|dicht|growth|rate\b|ratio|increase|\bper\b|averag|mean|base"
_NO_HEAD_COUNT = re.compile(f"{NO_PEOPLE.pattern}|{_A_RATE}", re.IGNORECASE)


def is_abroad(label: str) -> bool:
    return bool(re.search("(?i)international|abroad|overseas|ausland|[ie]mm?igra|estero", label))


@functools.lru_cache(maxsize=4096)
def component_of(label: str) -> str | None:
    """One of `COMPONENTS`, or `DERIVED`, or None."""
    text = re.sub(r"[\s_-]+", " ", label[:300].lower()).strip()
    if found := [name for name, pattern in _PATTERNS.items() if re.search(pattern, text)]:
        return None if found == ["births", "deaths"] else found[0] or None
    if tier(label, "population") is not None:
        return DERIVED
    way = direction(label)
    if way == "net":
        return DERIVED
    if not way and bool(_IN.search(text)) != bool(_OUT.search(text)):
        way = "arrivals" if _IN.search(text) else "exits"
    if way and _INTERNAL.search(text):
        return "moves_in" if way == "arrivals" else "moves_out"
    return way


def counts_residents(label: str) -> bool:
    """Whether a label says so, and speaks of no rate, share or event."""
    is_named = RESIDENTS.search(" ".join(words(label))) or tier(label, "population") is not None
    return bool(is_named and not _NO_HEAD_COUNT.search(label)) and component_of(label) in _NO_EVENT


def are_residents_and_others(labels: list[str]) -> bool:
    """Whether one label counts residents, and most of the others count events or rates."""
    others = [each for each in labels if not counts_residents(each)]
    known = [each for each in others if component_of(each) or _NO_HEAD_COUNT.search(each)]
    return len(others) == len(labels) - 1 and 2 * len(known) >= len(others)
