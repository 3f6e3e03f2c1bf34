"""The headers under which statistical offices publish each of our columns."""

import functools
import re
import unicodedata
from collections.abc import Iterable

# Each role has tiers, best first: a code is a safer key than a name, and a fine area than a coarse.
_PLACE_CODES = (
    "place code, place id, municipality code, municipality id, area code, district code, geo code, "
    "geography code, gkz, gcd, ags, gemeindekennziffer, gemeindecode, gemeindeschlussel, lau code, "
    "lad code, geoid, fips, codgeo, code commune, code insee"
)
_PLACE_NAMES = (
    "municipality, municipality name, place name, area name, gemeinde, gemeindename, gem name, "
    "commune, comune, municipio, gemeente, kommune, kommun, city, town, borough, local authority, "
    "locality, ort"
)
_BIRTH_COUNTRIES = (
    "country of birth, birth country, region and country of birth, c birth, geburtsland, "
    "pays de naissance, country of origin, origin country, herkunftsland"
)
_TIERS = {
    "nationality": (
        "citizenship, citizen, country of citizenship, country of nationality, nationalities, nat, "
        "staatsangehorigkeit, staatsangehoerigkeit, staatsburgerschaft, staatsbuergerschaft, "
        "nationalitat, nationalite, nacionalidad, cittadinanza, nationaliteit, obywatelstwo",
        _BIRTH_COUNTRIES,
        "country, country name, origin, herkunft, staat, pays, pais, paese",
        "country code",
    ),
    "cohort": (
        "age group, age band, age class, age range, age cohort, altersgruppe, altersklasse, "
        "groupe d age, tranche d age, grupo de edad, classe di eta, leeftijdsgroep",
        "age, alter, edad, eta, leeftijd",
    ),
    "place": (
        _PLACE_CODES,
        _PLACE_NAMES,
        "area, district, bezirk, kreis, county, metro, cbsa, geo, geography, location, residence, "
        "place of residence, wohnort",
        "region, region code, province, canton, nuts, departement",
        "state, bundesland",
    ),
    "name": (_PLACE_NAMES + ", district name, geography name, label, nom, nombre",),
    "sex": ("gender, geschlecht, sexe, sexo, sesso, geslacht",),
    "count": (
        "stock, population, people, persons, residents, number, n, value, obs value, observation, "
        "anzahl, wert, personen, bestand, bevolkerung, nombre, valeur, effectif, valor, aantal",
        "total, insgesamt, gesamt",
    ),
    "population": (
        "pop, inhabitants, residents, total population, population total, einwohner, einwohnerzahl,"
        "bevolkerung, bevoelkerung, bev absolut, habitants, poblacion, popolazione, inwoners",
    ),
    "lat": ("latitude, breitengrad, breite, latitud",),
    "lon": ("longitude, lng, long, langengrad, lange, longitud",),
    "per_day": ("daily, daily rate, rate per day, people per day, pro tag", "value"),
    "weight": ("weights, gewicht", "share, value"),
    "factor": ("multiplier, faktor", "value"),
    "half_life_years": ("half life, halbwertszeit", "value"),
    "distance": ("km, distance km, dist, entfernung, travel time, minutes", "value"),
    "moves": ("movers, migrants, flow, flows, umzuge", "count, value, number, n"),
    "arrivals": (
        "arrival, immigration, immigrations, immigrants, inflow, inflows, in, entries, "
        "registrations, zuzug, zuzuge, zuzuege, zuwanderung, arrivees, llegadas, inmigracion",
    ),
    "exits": (
        "exit, emigration, emigrations, emigrants, outflow, outflows, out, departures, "
        "deregistrations, wegzug, wegzuge, wegzuege, fortzuge, abwanderung, departs, salidas",
    ),
    "flow": ("direction, flow type, richtung", "measure, indicator"),
    "origin": ("from, source, orig, origin code, from place, von, herkunft",),
    "destination": ("to, target, dest, destination code, to place, nach, ziel",),
    "person": ("person id, pid, individual, respondent, personen id", "id, agent"),
    "start": ("start date, from, date from, valid from, begin, period start, von, beginn, debut",),
    "end": ("end date, to, date to, valid to, until, period end, bis, ende, fin",),
    "date": (
        "datum, ref date, reference date, data date, stichtag, fecha, period, time, time period, "
        "zeit, zeitraum, periode, periodo, year month, year week",
    ),
    "year": ("yr, ref year, reference year, jahr, berichtsjahr, annee, ano, anno, jaar, rok",),
    "quarter": ("qtr, quartal, trimestre",),
    "month": ("monat, mois, mes, mese, maand",),
    "week": ("iso week, week number, calendar week, kw, woche, kalenderwoche, semaine, semana",),
    "day": ("tag, jour, dia",),
    "birth_year": (
        "year of birth, yob, born, geburtsjahr, annee de naissance",
        "birth date, date of birth, dob, geburtsdatum",
    ),
    "death_year": ("year of death, died, sterbejahr, todesjahr", "death date, date of death"),
}
ROLES = tuple(_TIERS)
_UNIT = re.compile(r"%|000|thousand|tausend|tsd|mill|\bper\b|share|rate", re.IGNORECASE)


@functools.lru_cache(maxsize=4096)
def slug(header: str) -> str:
    """A header without case, accents, spaces or punctuation: "Birth_Year " is "birthyear"."""
    letters = unicodedata.normalize("NFKD", header[:300].casefold())
    return "".join(letter for letter in letters if letter.isalnum() or letter == "%")


@functools.cache
def synonyms(role: str) -> dict[str, int]:
    """The slugs that stand for a role, each with its tier. Our own name is tier 0."""
    tiers = (role, *_TIERS.get(role, ()))
    return {slug(name): tier for tier in range(len(tiers))[::-1] for name in tiers[tier].split(",")}


@functools.lru_cache(maxsize=4096)
def stem(header: str) -> str:
    """The slug without a remark or year: "Population (2023)". A unit such as "(1000s)" stays."""
    if _UNIT.search(header):
        return slug(header)
    return slug(re.sub(r"[(\[].*[)\]]", "", header[:300])).rstrip("0123456789")


def tier(header: str, role: str) -> float | None:
    """How well a header names a role: the lower the better, and None if not at all."""
    names = synonyms(role)
    if slug(header) in names:
        return names[slug(header)]
    return names[stem(header)] + 0.5 if stem(header) in names else None


def names_any(header: str, roles: Iterable[str]) -> bool:
    return any(tier(header, role) is not None for role in roles)
