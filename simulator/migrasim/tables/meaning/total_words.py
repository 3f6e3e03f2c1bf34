"""The words that mark a total, or a part of the row above."""

import re

_WORDS = (
    r"(grand |sub-? ?)?totals?|total (général|general)|totale|totaal|totalt|sum|summe|gesamtsumme|"
    r"zwischensumme|gesamtergebnis|insgesamt|gesamt|zusammen|ensemble|ogółem|razem|celkem|összesen|"
    r"overall|t o t a l|toplam|σ|∑|insg|zus|world|yhteensä|i alt|всего|итого|σύνολο"
)
_GROUPS = (
    r"ages?|age groups|cohorts|persons|people|residents|usual residents|sexes|categories|countries|"
    r"nationalities|citizenships|registrations|areas|places|regions|districts|municipalities|years|"
    r"countries of birth|origins|foreigners|foreign nationals|migrants"
)
_BOTH_SEXES = "both sexes|ambos sexos|männer und frauen|totaal mannen en vrouwen"
GRAND = (
    rf"^((total|_?t) ?: ?)?({_WORDS}|all ({_GROUPS})(:.*)?|total: all .*|{_BOTH_SEXES}|_t)"
    r"( <\w+>)?[:*.]?$"
)
PARTIAL = (
    r"^((grand |sub-? ?)?total|totaal|totale|summe|insgesamt)[ :,(]|"
    r"[ :,(]((sub)?total|insgesamt|gesamt|zusammen|ergebnis|summe)\)?$"
)
# "all" is also our own label for a table without cohorts or places.
ALL = r"^(all|alle)$"
# These can be the sum of the countries beside them, or else stand for the rest.
GROUP_OF_COUNTRIES = (
    r"^((north|south|east|west|central|latin|nord|süd|ost)(ern)?[ -]?)?"
    r"(europ[ea]|asi[ae]n?|afri[ck]a|afrique|ameri[ck]as?|amérique|o[cz][eé]ani[ae]n?):?$|"
    r"^((non|nicht)[ -])?(eu|ue|eea|ewr|efta)[ -]?(\d\d|staaten|countries)?:?$|"
    r"^(drittstaaten|third countries|foreigners|foreign|ausland|ausländer|étrangers):?$"
)
OF_WHICH = r"^(of which|of whom|thereof|darunter|dar\.|davon|dont|di cui|waarvan)[:,]? +"


def names_a_total(label: str) -> bool:
    return bool(re.search(f"{GRAND}|{PARTIAL}", label, re.IGNORECASE))
