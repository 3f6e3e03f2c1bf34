"""The countries in each region of the world, by the codes of the United Nations' standard M49."""

_COUNTRIES = {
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
_PARTS = {
    "202": "014 017 018 011",
    "003": "021 013 029",
    "419": "013 029 005",
    AFRICA: "015 202",
    AMERICA: "021 419",
    ASIA: "143 030 035 034 145",
    EUROPE: "151 154 039 155",
    OCEANIA: "053 054 057 061",
    WORLD: " ".join(CONTINENTS),
}


def countries_in(region: str) -> frozenset[str]:
    """Empty for a code that is no region's."""
    if region in _PARTS:
        return frozenset().union(*map(countries_in, _PARTS[region].split()))
    return frozenset(_COUNTRIES.get(region, "").split())


def neighbours(country: str) -> list[str]:
    """The countries of its smallest region."""
    return next((codes for each in _COUNTRIES.values() if country in (codes := each.split())), [])
