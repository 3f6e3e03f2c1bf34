"""The headers under which offices publish each of our columns, and names from the Unicode CLDR."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

# Semicolons part the tiers, best first: a code is safer than a name, a fine area than a coarse.
_TIERS = {
    "nationality": "citizenship, citizen, country of citizenship, country of nationality, "
    "nationalities, nat, staatsangehorigkeit, staatsangehoerigkeit, staatsburgerschaft, "
    "staatsbuergerschaft, nationalitat, staatsangehorigkeiten, nationalite, nacionalidad, "
    "cittadinanza, nationaliteit, medborgarskap, statsborgerskab, statsborgerskap, kansalaisuus, "
    "nacionalidade, obywatelstwo; country of birth, birth country, region and country of birth, c"
    " birth, geburtsland, pays de naissance, country of origin, origin country, herkunftsland, "
    "place of birth, geburtsstaat, geboorteland, pais de nacimiento; country, country name, "
    "origin, herkunft, staat, pays, pais, paese; country code",
    "cohort": "age group, age groups, agegrp, altersgruppen, altersjahre, age band, age class, "
    "age range, age cohort, altersgruppe, altersklasse, groupe d age, tranche d age, grupo de "
    "edad, classe di eta, leeftijdsgroep; age, alter, edad, eta, leeftijd, alder, ika, idade, "
    "wiek, vek",
    "place": "place code, place id, municipality code, municipality id, area code, district code,"
    " geo code, geography code, gkz, gcd, ags, gemeindekennziffer, gemeindecode, "
    "gemeindeschlussel, lau code, lad code, geoid, fips, codgeo, code commune, code insee, "
    "mnemonic, ons code, gss code, code geographique, ars, regionalschlussel, bfs nr, bfs nummer,"
    " codice comune; municipality, municipality name, place name, area name, gemeinde, "
    "gemeindename, gem name, commune, comune, municipio, municipios, municipalities, communes, "
    "comuni, gemeente, kommune, kommun, city, town, borough, local authority, locality, ort, "
    "gemeinden, libgeo, kunta, obec, libelle geographique, geographic area name, gmina, "
    "telepules, obcina, sveitarfelag, concelho, ward, stadtteil, barrio; area, district, bezirk, "
    "kreis, county, metro, cbsa, geo, geography, location, residence, place of residence, "
    "wohnort, kreise, bezirke, politischer bezirk, geopolitical entity, alue, omrade, territorio,"
    " territoire, territory, gebiet, okres, powiat, distrito, uzemi; region, region code, regio "
    "s, province, provincia, provincie, departamento, regione, fylke, canton, nuts, departement, "
    "maakunta, maakond, wojewodztwo, megye, judet, kanton; state, bundesland, bundeslander",
    "name": "district name, geography name, label, nom, nombre",  # and the names of places
    "sex": "gender, geschlecht, sexe, sexo, sesso, geslacht, kon, køn, kjønn, sukupuoli, pohlavi,"
    " sugu",
    "count": "stock, population, people, persons, residents, number, n, value, obs value, "
    "observation, anzahl, wert, personen, bestand, bevolkerung, nombre, valeur, effectif, valor, "
    "aantal, estimate, nb, observation value, valore, antal, antall, indhold, hodnota, liczba, "
    "tot pop, personer, wartosc; total, insgesamt, gesamt",
    "population": "pop, inhabitants, residents, total population, population total, einwohner, "
    "einwohnerzahl, bevolkerung, bevoelkerung, bev absolut, habitants, poblacion, popolazione, "
    "inwoners",
    "lat": "latitude, breitengrad, breite, latitud",
    "lon": "longitude, lng, long, langengrad, lange, longitud",
    "per_day": "daily, daily rate, rate per day, people per day, pro tag; value",
    "pull_rate": "rate, value",
    "push_rate": "rate, value",
    "weight": "weights, gewicht; share, value",
    "factor": "multiplier, faktor; value",
    "half_life_years": "half life, halbwertszeit; value",
    "distance": "km, distance km, dist, entfernung, travel time, minutes; value",
    "moves": "movers, migrants, flow, flows, umzuge; count, value, number, n",
    "arrivals": "arrival, immigration, immigrations, immigrants, inflow, inflows, in, entries, "
    "immigratie, einwanderung, zuzug aus dem ausland, zuzuge aus dem ausland, entrees, "
    "registrations, zuzug, zuzuge, zuzuege, zuwanderung, arrivees, llegadas, inmigracion",
    "exits": "exit, emigration, emigrations, emigrants, outflow, outflows, out, departures, "
    "emigratie, auswanderung, fortzug, fortzuge in das ausland, fortzuge ins ausland, sorties, "
    "wegzuge in das ausland, wegzuge ins ausland, emigracion, deregistrations, wegzug, wegzuge, "
    "wegzuege, fortzuge, abwanderung, departs, salidas",
    "flow": "direction, flow type, richtung; measure, indicator",
    "origin": "from, source, orig, origin code, from place, von, herkunft",
    "destination": "to, target, dest, destination code, to place, nach, ziel",
    "person": "person id, pid, individual, respondent, personen id; id, agent",
    "start": "start date, from, date from, valid from, begin, period start, von, beginn, debut, "
    "week beginning, week commencing, week starting, week start, anmeldedatum, zuzugsdatum, entry"
    " date, arrival date, registration date, move in date",
    "end": "end date, to, date to, valid to, until, period end, bis, ende, fin, week ending, "
    "abmeldedatum, wegzugsdatum, exit date, departure date, deregistration date, move out date",
    "date": "datum, ref date, reference date, data date, stichtag, fecha, period, time, time "
    "period, tid, zeit, zeitraum, periode, perioden, periodo, year month, year week",
    "year": "yr, ref year, reference year, survey year, syear, jahr, berichtsjahr, annee, ano, "
    "anno, jaar, rok, vuosi, aasta, år, tahun, yıl, год, рік, godina, gads, anio, 年, 西暦, 연도",
    "quarter": "qtr, quartal, trimestre",
    "month": "monat, mois, mes, mese, maand",
    "week": "iso week, week number, calendar week, kw, woche, kalenderwoche, semaine, semana",
    "day": "tag, jour, dia",
    "birth_year": "year of birth, yob, born, geburtsjahr, annee de naissance; birth date, date of"
    " birth, dob, geburtsdatum",
    "death_year": "year of death, died, sterbejahr, todesjahr; death date, date of death",
}
_TIERS["name"] += "," + _TIERS["place"].split(";")[1]
ROLES = tuple(_TIERS)
_DESCRIBING = [role for role in ROLES if role not in ("count", "arrivals", "exits", "moves")]
_CODE = re.compile(r"(?i)(^|_|(?<!,) )(code|id|nr|no)$")
_AFFIXED = re.compile(
    r"(?P<coded>.+?)(code|id|codigo|kod)|(codigo|codice|code?)(?P<code_of>.+)|"
    r"(?P<named>.+?)(name|nombre|naam)|(nombre|nome?)(?P<name_of>.+)"
)
_SUM_OF = re.compile(r"(?i)^(sum of|summe von|somme de|suma de|somma di|som van) ")
# The British offices put the kind of area, or its vintage, into the header.
_BRITISH_AREAS = re.compile(
    r"(?:(?:lower|upper)tier)?localauthorit(?:y|ies)\w*?(code)?|(?:lad|ltla|utla|[ml]?s?oa)\d\d(?:(cd)|nm)"
)
_NET = re.compile(r"(?i)(net[aos]?|nette|netto\w*|\w*saldo|solde|(migration )?balance|\w*bilanz)\b")
_DIRECTIONS = {
    "arrivals": re.compile(
        r"\b(i[mn]+igra|in[nd]?vandr|inflow|in ?migra|arriv|zuzu|zugezog|zuwand|einwand|llegad|"
        r"entr(ies|ees|adas)|admission|iscri|vestig|maahanmuut|pristeh|"
        r"in[nd]?flytt|tilflyt|bevandor|sisserann|doselj|prisel)"
    ),
    "exits": re.compile(
        r"\b(emigra|u[td]vandr|outflow|out ?migra|depart(ures?|s|ing)\b|(fort|weg)(zu|gezog)|"
        r"salidas|a(b|us)wand|exits?\b|sorties|cancella|vertrek|maastamuut|vysteh|"
        r"utflytt|fraflyt|kivandor|valjarann|odsel)"
    ),
}
RESIDENTS = re.compile(
    r"\b(popula[tcz]\w+|\w*bevoe?lk\w*|poblacion?|popolazione|be[fv]olk\w*ing\w*|folke?(tal|mangd)|"
    r"obyvatel\w*|rahva(arv|stik)|nepesseg|iedzivotaj\w+|gyventoj\w+|prebival\w+|stanovni\w+|"
    r"vaesto|ludnosc|inhabitants|habitantes?|habitants|einwohner\w*|inwoners|resident[sei]+|stocks?|"
    r"bestand|stichtag|popest\w*|mannfjoldi|nufus|населени\w*)\b|人口|인구"
)
MEASURES = re.compile(
    r"(?i)(^|[\W_])(units?|(ma(ß|ss))?einheit|measures?|indic|indi[ck]a[td]\w+|\w*variab(le|el)|"
    r"statistic|variant|scenario|flow|direction|freq|frequency|messgröße|kennzahl|werte|agedef|"
    r"s_adj|statinfo|projection|definition|data.?source|contents|tabellinnehåll|tiedot|näitaja|"
    r"ukazatel|onderwerp|series)($|[\W_])"
)
OF_THE_FILE = re.compile(
    r"(?i)updat|publi|extract|releas|creat|download|erstellt|abgerufen|revis|gebietsstand|boundar|"
    r"nomis|©|source|quelle|stand:|last modified"
)
NO_PEOPLE = re.compile(
    r"%|\b(per ?cent(age)?|share|anteil|prozent|pourcentage|margin of error|moe|standard error|"
    r"confidence|ci ?\+|lower bound|upper bound|annotation|change|veränderung|évolution|rank|"
    r"km2|km²|density|[ck]umul\w+|fläche)\b",
    re.IGNORECASE,
)
_CODED = {"immig": "arrivals", "emig": "exits"}
_UNIT = re.compile(r"%|000|thousand|tausend|tsd|mill|\bper\b|share|rate", re.IGNORECASE)
# Where two languages spell different things alike, the earlier holds.
_LANGUAGES = "en de fr es it nl pt sv da nb fi pl cs sk sl hr hu ro et lv lt is ca tr el bg ru "
_LANGUAGES += "uk ja ko zh"


@functools.lru_cache(maxsize=4096)
def slug(header: str) -> str:
    """A header without case, accents, spaces or punctuation: "Birth_Year " is "birthyear"."""
    letters = unicodedata.normalize("NFKD", header[:300].casefold())
    return "".join(letter for letter in letters if letter.isalnum() or letter == "%")


@functools.cache
def synonyms(role: str) -> dict[str, int]:
    """The slugs that stand for a role, each with its tier. Our own name is tier 0."""
    tiers = f"{role};{_TIERS[role]}".split(";") if role in _TIERS else [role]
    return {slug(name): tier for tier in range(len(tiers))[::-1] for name in tiers[tier].split(",")}


@functools.lru_cache(maxsize=4096)
def stem(header: str) -> str:
    """The slug without a remark or year: "Population (2023)". A unit such as "(1000s)" stays."""
    if _UNIT.search(header):
        return slug(header)
    bare = re.sub(r"[(\[].*[)\]]| \d\)$", "", _SUM_OF.sub("", header[:300]))
    return slug(bare).rstrip("0123456789")


def tier(header: str, role: str) -> float | None:
    """How well a header names a role: the lower the better, and None if not at all."""
    names = synonyms(role)
    if slug(header) in names:
        return names[slug(header)]
    if stem(header) in names:
        return names[stem(header)] + 0.5
    if role == "place" and len(stem(header)) > 5 and stem(header).removesuffix("s") in names:
        return names[stem(header)[:-1]] + 0.5
    if role == "place" and (british := _BRITISH_AREAS.fullmatch(slug(header))):
        return 1.5 if british[1] or british[2] else 2.5
    # A place is better known by its code, and anything else by its name.
    part = _AFFIXED.fullmatch(stem(header))
    if part and role in ("place", "nationality", "cohort", "sex"):
        rank = names.get(part["coded"] or part["code_of"] or part["named"] or part["name_of"])
        if rank is not None and (part["named"] or part["name_of"]):
            return rank + 0.4
        return None if rank is None else max(rank - 0.25, 0.25) if role == "place" else rank + 0.75
    return None


def names_any(header: str, roles: Iterable[str]) -> bool:
    return any(tier(header, role) is not None for role in roles)


def describes_rows(header: str) -> bool:
    """Whether a header is that of labels, codes or dates, and so not that of people."""
    # Codes such as TO (Tonga) and ID (Indonesia) are labels, and no synonyms.
    if len(header) <= 3 and header.isupper() and slug(header) not in ("sex", "age", "gkz", "gcd"):
        return False
    return bool(_CODE.search(header)) or names_any(header, _DESCRIBING)


def direction(label: str) -> str | None:
    """`arrivals`, `exits`, or `net` for their balance."""
    if _NET.match(label):
        return "net"
    named = next((role for role in _DIRECTIONS if tier(label, role) is not None), None)
    # Codes are often the first letters of the word.
    if len(slug(label)) > 2 and label.isupper():
        named = named or next((r for w, r in _CODED.items() if w.startswith(slug(label))), None)
    return named or (direction_within(label) if len(words(label)) == 1 else None)


def direction_within(text: str) -> str | None:
    """The one direction of which a longer text speaks: "Inflows of foreign population"."""
    plain = " ".join(words(text))
    if any(_NET.fullmatch(word) for word in plain.split()):
        return "net"
    found = [role for role, stems in _DIRECTIONS.items() if stems.search(plain)]
    return found[0] if len(found) == 1 else None


def words(text: str) -> list[str]:
    """The slug of each word: "País_origen" has "pais" and "origen"."""
    return [slug(word) for word in re.findall(r"[^\W\d_]+", text[:300])]


def _locales() -> list[Any]:
    from babel import Locale

    return [Locale(language) for language in _LANGUAGES.split()[::-1]]


@functools.cache
def territories() -> dict[str, str]:
    """The codes of countries and of the world's regions, by their names' slugs."""
    names = {name: code for each in _locales() for code, name in each.territories.items()}
    plain = {_as_offices_write(name): code for name, code in names.items()}
    return {slug(name): code for each in (plain, names) for name, code in each.items()}


def _as_offices_write(name: str) -> str:
    return re.sub(r" (SAR|\().*", "", name).replace(" & ", " and ").replace("St. ", "Saint ")


@functools.cache
def month_names() -> dict[str, int]:
    """Months by their full names' slugs, but for "listopad" and others that name two."""
    numbers: dict[str, set[int]] = {}
    for locale in _locales():
        for context in ("format", "stand-alone"):
            for number, name in locale.months[context]["wide"].items():
                numbers.setdefault(slug(name), set()).add(number)
    return {name: min(found) for name, found in numbers.items() if len(found) == 1}
