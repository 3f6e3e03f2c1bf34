"""Small synthetic exports, laid out as statistical offices and spreadsheets lay theirs out.

Each has the mapping that it needs, and what it must come to. A list of rows is a workbook.
"""

from typing import Any, NamedTuple


class Export(NamedTuple):
    contents: str | list[list[Any]]
    mapping: dict[str, Any]
    expected: list[list[Any]]


def lines(*rows):
    return "\n".join(rows) + "\n"


def _eurostat(form):
    people = {("SY", "F"): 1210, ("SY", "M"): 2320, ("UA", "F"): 4050, ("UA", "M"): 1980}
    for year, factor in ((2022, 1), (2023, 2)):
        for citizen in ("SY", "TOTAL", "UA"):
            for sex in "FMT":
                count = sum(
                    factor * n
                    for (c, s), n in people.items()
                    if citizen in (c, "TOTAL") and sex in (s, "T")
                )
                name = {"SY": "Syria", "UA": "Ukraine", "TOTAL": "Total"}[citizen]
                sex_name = {"F": "Females", "M": "Males", "T": "Total"}[sex]
                yield form.format(c=citizen, C=name, s=sex, S=sex_name, y=year, n=count)


_AGES = {
    "TOTAL": 2100,
    "Y_LT5": 110,
    "Y5-9": 230,
    "Y10-14": 320,
    "Y_LT15": 660,
    "Y15-64": 1030,
    "Y_GE65": 410,
}
_YEAR = {"where": {"year": 2023}}
_TWO = [["Syria", 7060], ["Ukraine", 12060]]

STOCKS = {
    "Eurostat, SDMX-CSV": Export(
        lines(
            "DATAFLOW,LAST UPDATE,freq,citizen,age,sex,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
            *_eurostat("ESTAT:MIGR(1.0),01/02/24 23:00:00,A,{c},TOTAL,{s},NR,AT,{y},{n},p"),
        ),
        _YEAR,
        [["SY", "AT", 7060], ["UA", "AT", 12060]],
    ),
    "Eurostat, codes with labels in one cell": Export(
        lines(
            "freq,citizen,sex,unit,TIME_PERIOD,OBS_VALUE",
            *_eurostat("A:Annual,{c}:{C},{s}:{S},NR:Number,{y},{n}"),
        ),
        _YEAR,
        [["SY:Syria", 7060], ["UA:Ukraine", 12060]],
    ),
    "Eurostat, codes beside labels": Export(
        lines(
            "STRUCTURE,citizen,Country of citizenship,sex,Sex,geo,Geopolitical entity (reporting),"
            "TIME_PERIOD,Time,OBS_VALUE,Observation value,OBS_FLAG",
            *_eurostat("dataflow,{c},{C},{s},{S},AT,Austria,{y},,{n},,"),
        ),
        _YEAR,
        [["SY", "AT", 7060], ["UA", "AT", 12060]],
    ),
    "Eurostat, bulk TSV": Export(
        lines(
            "freq,citizen,unit,sex,geo\\TIME_PERIOD\t2022 \t2023 ",
            "A,SY,NR,F,AT\t10 \t20 bp",
            "A,SY,NR,M,AT\t: \t30 ",
            "A,SY,NR,T,AT\t: c\t50 ",
            "A,UA,NR,T,AT\t5 e\t70 ",
        ),
        _YEAR,
        [["SY", "AT", 50], ["UA", "AT", 70]],
    ),
    "Eurostat, ages in several breakdowns": Export(
        lines("age,geo,OBS_VALUE", *(f"{age},AT,{count}" for age, count in _AGES.items())),
        {},
        [[age, "AT", n] for age, n in _AGES.items() if age not in ("TOTAL", "Y_LT15")],
    ),
    "Eurostat, workbook with flag columns": Export(
        [
            ["Data extracted on 01/02/2024 10:00:00 from [ESTAT]"],
            ["Dataset: ", "Population on 1 January by citizenship [migr]"],
            ["Last updated: ", "01/02/2024 23:00"],
            [],
            ["Time frequency", None, "Annual"],
            ["Age class", None, "Total"],
            ["Sex", None, "Total"],
            [],
            ["TIME", "2022", None, "2023", None],
            ["CITIZEN (Labels)"],
            ["Total", 9560, None, 19120, "p"],
            ["Syria", 3530, "b", 7060, None],
            ["Ukraine", 6030, None, 12060, "p"],
            [],
            ["Special value"],
            [":", "not available"],
            ["Available flags:"],
            ["b", "break in time series"],
            ["p", "provisional"],
        ],
        _YEAR,
        _TWO,
    ),
    "Destatis, three header rows": Export(
        lines(
            "GENESIS-Tabelle: 12521-0002",
            "Ausländer: Deutschland, Stichtag, Geschlecht,;;;;;;",
            "Ländergruppierungen/Staatsangehörigkeit;;;;;;",
            "Ausländer (Anzahl);;;;;;",
            ";Stichtag;;;;;",
            ";31.12.2022;;;31.12.2023;;",
            ";männlich;weiblich;Insgesamt;männlich;weiblich;Insgesamt",
            "Syrien;2320;1210;3530;4640;2420;7060",
            "Ukraine;1980;4050;6030;3960;8100;12060",
            "Insgesamt;4300;5260;9560;8600;10520;19120",
            "__________",
            '"Ab 2022: Ergebnisse nach',
            'einem Geheimhaltungsverfahren."',
            "© Statistisches Bundesamt (Destatis), 2024",
            "Stand: 01.02.2024 / 10:00:00",
        ),
        {"columns": {"nationality": 1}, **_YEAR},
        [["Syrien", 7060], ["Ukraine", 12060]],
    ),
    "Destatis, districts by citizenship": Export(
        lines(
            "Ausländer: Kreise, Stichtag, Staatsangehörigkeit;;;;",
            ";;;Staatsangehörigkeit;",
            ";;;Syrien;Ukraine",
            ";;;Anzahl;Anzahl",
            "31.12.2023;01001;Flensburg, kreisfreie Stadt;2100;1300",
            "31.12.2023;01002;Kiel, kreisfreie Stadt;-;3400",
            "__________",
        ),
        {"columns": {"place": 2}, "wide": "nationality"},
        [
            ["Syrien", "01001", 2100],
            ["Ukraine", "01001", 1300],
            ["Syrien", "01002", 0],
            ["Ukraine", "01002", 3400],
        ],
    ),
    "Destatis, flat file": Export(
        lines(
            "statistics_code;time_code;time_label;time;1_variable_code;1_variable_label;"
            "1_variable_attribute_code;1_variable_attribute_label;2_variable_code;2_variable_label;"
            "2_variable_attribute_code;2_variable_attribute_label;value;value_unit",
            *_eurostat(
                "12521;STAG;Stichtag;{y}-12-31;GES;Geschlecht;{s};{S};STAAG6;Staatsangehörigkeit;"
                "{c};{C};{n};Anzahl"
            ),
        )
        .replace("T;Total", ";Insgesamt")
        .replace("TOTAL;Total", ";Insgesamt"),
        _YEAR,
        _TWO,
    ),
    "a yearbook, with continents and 'of which'": Export(
        lines(
            "Staatsangehörigkeit;Anzahl;Anteil in %",
            "Insgesamt;31 570;100,0",
            "Europa;19 390;61,4",
            "  Polen;7 330;23,2",
            "  Ukraine 1);12 060;38,2",
            "    darunter Frauen;8 100;25,7",
            "Asien;12 180;38,6",
            "  Irak;5 120;16,2",
            "  Syrien;7 060;22,4",
            "1) Einschließlich Schutzsuchender.",
        ),
        {},
        [["Polen", 7330], ["Ukraine", 12060], ["Irak", 5120], ["Syrien", 7060]],
    ),
    "ONS, census table": Export(
        lines(
            "Lower tier local authorities Code,Lower tier local authorities,"
            "Country of birth (12 categories) Code,Country of birth (12 categories),Observation",
            "E06000001,Hartlepool,1,Poland,410",
            "E06000001,Hartlepool,2,India,220",
            "E06000002,Middlesbrough,1,Poland,830",
        ),
        {},
        [["Poland", "E06000001", 410], ["India", "E06000001", 220], ["Poland", "E06000002", 830]],
    ),
    "ONS, regions above their districts": Export(
        [
            ["Table 2: Population by nationality"],
            ["This worksheet contains one table. Some shorthand is used: [c] is confidential."],
            ["Area Code", "Area Name", "Geography", "All [note 1]", "Poland [note 2]", "India"],
            ["E92000001", "ENGLAND", "Country", 9550, 53_248, 4230],
            ["E12000001", "NORTH EAST", "Region", 2210, 12_439, 970],
            ["E06000001", "Hartlepool", "District", 630, 4_117, 220],
            ["E06000002", "Middlesbrough", "District", 1580, 8_322, 750],
            ["E12000002", "NORTH WEST", "Region", 7340, 40_809, 3260],
            ["E06000006", "Halton", "District", 2230, 11_705, 1060],
            ["E06000007", "Warrington", "District", 5110, 29_104, 2200],
        ],
        {"wide": "nationality", "where": {"nationality": "Poland"}},
        [
            ["Poland", "E06000001", 4_117],
            ["Poland", "E06000002", 8_322],
            ["Poland", "E06000006", 11_705],
            ["Poland", "E06000007", 29_104],
        ],
    ),
    "ONS, Nomis with numbers and percentages": Export(
        lines(
            '"TS004 - Country of birth"',
            '"ONS Crown Copyright Reserved [from Nomis on 1 February 2024]"',
            '"Population :","All usual residents"',
            '"Units      :","Persons"',
            '"Date       :","2021"',
            "",
            '"local authority: district","mnemonic","Total: All usual residents","","Poland","",'
            '"India",""',
            '"","","number","%","number","%","number","%"',
            "",
            '"Hartlepool","E06000001",630,100.0,410,65.1,220,34.9',
            '"Middlesbrough","E06000002",1580,100.0,830,52.5,750,47.5',
            "",
            '"In order to protect against disclosure, records have been swapped."',
        ),
        {"wide": "nationality"},
        [
            ["Poland", "E06000001", 410],
            ["India", "E06000001", 220],
            ["Poland", "E06000002", 830],
            ["India", "E06000002", 750],
        ],
    ),
    "Statistik Austria, STATcube": Export(
        lines(
            '"Bevölkerung zu Jahresbeginn ab 2002"',
            '"Jahr, Gemeinde nach Staatsangehörigkeit"',
            '"Werte: Anzahl"',
            "",
            '"Staatsangehörigkeit";"";"Syrien";"Ukraine";"Insgesamt";',
            '"Jahr";"Gemeinde";',
            '"2023";"Eisenstadt <10101>";310;420;730;',
            ';"Rust <10201>";-;12;12;',
            "",
            '"Symbol";"Beschreibung"',
            '"Q";"STATcube – Statistische Datenbank von STATISTIK AUSTRIA"',
        ),
        {"wide": "nationality", "fill_down": True},
        [
            ["Syrien", "Eisenstadt <10101>", 310],
            ["Ukraine", "Eisenstadt <10101>", 420],
            ["Syrien", "Rust <10201>", 0],
            ["Ukraine", "Rust <10201>", 12],
        ],
    ),
    "Statistik Austria, a header over merged cells": Export(
        [
            ["Bevölkerung am 1.1.2023 nach Staatsangehörigkeit und Bundesland"],
            ["Staatsangehörigkeit", "Österreich", "Bundesland", None, None],
            [None, None, "Burgenland", "Kärnten", "Wien"],
            ["Syrien", 7060, 523, 1331, 5206],
            ["Ukraine", 12060, 1117, 942, 10001],
            ["Q: STATISTIK AUSTRIA, Statistik des Bevölkerungsstandes. Erstellt am 1.2.2024."],
        ],
        {"wide": "place"},
        [
            ["Syrien", "Burgenland", 523],
            ["Syrien", "Kärnten", 1331],
            ["Syrien", "Wien", 5206],
            ["Ukraine", "Burgenland", 1117],
            ["Ukraine", "Kärnten", 942],
            ["Ukraine", "Wien", 10001],
        ],
    ),
    "INSEE, weighted counts": Export(
        lines(
            "NIVGEO;CODGEO;LIBGEO;AGE4;SEXE;INATC;NB",
            "COM;01001;L'Abergement;00;1;2;4.875",
            "COM;01001;L'Abergement;00;2;2;10.125061",
            "COM;2A004;Ajaccio;00;1;2;620.5",
        ),
        {"columns": {"nationality": "INATC", "cohort": "AGE4"}},
        [["2", "00", "01001", 15.000061], ["2", "00", "2A004", 620.5]],
    ),
    "INSEE, labels above codes": Export(
        [
            ["Chiffres détaillés - Nationalité"],
            ["Mise en ligne le 27/06/2024"],
            [],
            ["Code géographique", "Libellé géographique", "Étrangers en 2021 (princ)"],
            ["CODGEO", "LIBGEO", "P21_POP_ETR"],
            ["01001", "L'Abergement", 15.2],
            ["2A004", "Ajaccio", 620.5],
        ],
        {"columns": {"count": "P21_POP_ETR"}},
        [["01001", 15.2], ["2A004", 620.5]],
    ),
    "US Census, codes above labels": Export(
        lines(
            '"GEO_ID","NAME","B05006_001E","B05006_001M","B05006_002E","B05006_002M",',
            '"Geography","Geographic Area Name","Estimate!!Total:","Margin of Error!!Total:",'
            '"Estimate!!Total:!!Mexico","Margin of Error!!Total:!!Mexico",',
            '"0500000US01001","Autauga County, Alabama","1400","310","520","*****",',
            '"0500000US01003","Baldwin County, Alabama","8100","900","2300","610",',
        ),
        {"columns": {"count": "B05006_002E"}, "fixed": {"nationality": "Mexico"}},
        [["Mexico", "0500000US01001", 520], ["Mexico", "0500000US01003", 2300]],
    ),
    "US Census, nested labels and margins of error": Export(
        lines(
            '"Label (Grouping)","Alabama!!Estimate","Alabama!!Margin of Error",'
            '"Alaska!!Estimate","Alaska!!Margin of Error"',
            '"Total:","19,530","±1,200","8,460","±900"',
            '"\xa0\xa0Europe:","6,340","±700","2,150","±300"',
            '"\xa0\xa0\xa0\xa0Poland","1,110","±200","930","±100"',
            '"\xa0\xa0\xa0\xa0Ukraine","5,230","±600","1,220","±200"',
            '"\xa0\xa0Asia:","13,190","±900","6,310","±800"',
            '"\xa0\xa0\xa0\xa0India","13,190","±900","6,310","±800"',
        ),
        {"columns": {"nationality": 1}, "wide": "place"},
        [
            ["Poland", "Alabama", 1110],
            ["Poland", "Alaska", 930],
            ["Ukraine", "Alabama", 5230],
            ["Ukraine", "Alaska", 1220],
            ["India", "Alabama", 13190],
            ["India", "Alaska", 6310],
        ],
    ),
    "PxWeb": Export(
        lines(
            '"Population by region, country of citizenship and year"',
            "",
            '"region","country of citizenship","Population 2022","Population 2023"',
            '"0114 Upplands Väsby","Syria",310,290',
            '"0115 Vallentuna","Syria",..,75',
        ),
        _YEAR,
        [["Syria", "0114 Upplands Väsby", 290], ["Syria", "0115 Vallentuna", 75]],
    ),
    "a pivot table": Export(
        [
            ["year", 2023],
            [],
            ["Sum of count", "Column Labels"],
            ["Row Labels", "Graz", "Linz", "(blank)", "Grand Total"],
            ["Syria", 520, None, None, 520],
            ["Ukraine", 1110, 940, None, 2050],
            ["(blank)"],
            ["Grand Total", 1630, 940, None, 2570],
        ],
        {"columns": {"nationality": "Row Labels"}, "wide": "place"},
        [
            ["Syria", "Graz", 520],
            ["Syria", "Linz", 0],
            ["Ukraine", "Graz", 1110],
            ["Ukraine", "Linz", 940],
        ],
    ),
    "a German pivot table with subtotals": Export(
        [
            ["Staatsangehörigkeit", "Gemeinde", "Summe von Anzahl"],
            ["Syrien", "Graz", 520],
            [None, "Linz", 330],
            ["Syrien Ergebnis", None, 850],
            ["Ukraine", "Graz", 1110],
            ["Ukraine Ergebnis", None, 1110],
            ["Gesamtergebnis", None, 1960],
        ],
        {"fill_down": True},
        [["Syrien", "Graz", 520], ["Syrien", "Linz", 330], ["Ukraine", "Graz", 1110]],
    ),
    "men, women and both, side by side": Export(
        lines("nationality,male,female,total", "Syria,4640,2420,7060", "Ukraine,3960,8100,12060"),
        {},
        _TWO,
    ),
}

_MONTHS = [["2023-01-01", "2023-01-31"], ["2023-02-01", "2023-02-28"]]
_YEARS = [["2022-01-01", "2022-12-31"], ["2023-01-01", "2023-12-31"]]

FLOWS = {
    "Eurostat, monthly TSV": Export(
        lines(
            "freq,unit,citizen,sex,geo\\TIME_PERIOD\t2023-01 \t2023-02 \t2023-03 ",
            "M,PER,SY,T,AT\t410 \t385 p\t: ",
        ),
        {"fixed": {"flow": "arrivals"}},
        [[*_MONTHS[0], "SY", "AT", 410], [*_MONTHS[1], "SY", "AT", 385]],
    ),
    "Eurostat, groups of countries and two definitions of age": Export(
        lines(
            "freq,citizen,agedef,age,unit,sex,geo\\TIME_PERIOD\t2022 \t2023 ",
            *(
                f"A,{citizen},{agedef},TOTAL,NR,T,{geo}\t{count} \t{count + 1} "
                for citizen, count in (("DE", 20), ("EU27_2020_FOR", 35), ("SY", 7), ("TOTAL", 50))
                for agedef in ("COMPLET", "REACH")
                for geo in ("AT", "BE")
            ),
        ),
        {"where": {"geo": "AT", "citizen": "??", "agedef": "REACH"}, "fixed": {"flow": "exits"}},
        [
            [*_YEARS[0], "DE", "AT", 20],
            [*_YEARS[1], "DE", "AT", 21],
            [*_YEARS[0], "SY", "AT", 7],
            [*_YEARS[1], "SY", "AT", 8],
        ],
    ),
    "Destatis, directions over sexes": Export(
        lines(
            "Wanderungen: Deutschland, Jahre, Staatsangehörigkeit, Geschlecht;;;;;;;",
            ";;Zuzüge aus dem Ausland;;Fortzüge in das Ausland;;Wanderungssaldo;",
            ";;männlich;weiblich;männlich;weiblich;männlich;weiblich",
            ";;Anzahl;Anzahl;Anzahl;Anzahl;Anzahl;Anzahl",
            "2022;Syrien;50;20;10;30;40;-10",
            "2023;Syrien;80;40;15;5;65;35",
            "__________",
        ),
        {"columns": {"year": 1, "nationality": 2}},
        [[*_YEARS[0], "Syrien", 70, 40], [*_YEARS[1], "Syrien", 120, 20]],
    ),
    "years over directions": Export(
        [
            ["Wanderungen mit dem Ausland"],
            ["Staatsangehörigkeit", 2022, None, None, 2023, None, None],
            [None, "Zuzüge", "Wegzüge", "Saldo", "Zuzüge", "Wegzüge", "Saldo"],
            ["Syrien", 70, 40, 30, 120, 20, 100],
            ["Irak", 7, 9, -2, 5, 6, -1],
        ],
        {},
        [
            [*_YEARS[0], "Syrien", 70, 40],
            [*_YEARS[1], "Syrien", 120, 20],
            [*_YEARS[0], "Irak", 7, 9],
            [*_YEARS[1], "Irak", 5, 6],
        ],
    ),
    "years over months, with yearly totals": Export(
        [
            ["Sum of arrivals", "Column Labels"],
            [None, 2023, None, "2023 Total", "Grand Total"],
            ["Citizenship", "Jan", "Feb"],
            ["Syria", 410, 385, 795, 795],
            ["Grand Total", 410, 385, 795, 795],
        ],
        {"fixed": {"flow": "arrivals"}},
        [[*_MONTHS[0], "Syria", 410], [*_MONTHS[1], "Syria", 385]],
    ),
    "ONS, years that end in June": Export(
        lines(
            "Flow,Period,Nationality,Estimate",
            'Immigration,YE Jun 22,Non-EU,"848,000"',
            'Immigration,YE Jun 23 P,Non-EU,"968,000"',
            'Emigration,YE Jun 22,Non-EU,"170,000"',
            'Emigration,YE Jun 23 P,Non-EU,"200,000"',
            'Net migration,YE Jun 22,Non-EU,"-678,000"',
        ),
        {},
        [
            ["2021-07-01", "2022-06-30", "Non-EU", 848_000, 170_000],
            ["2022-07-01", "2023-06-30", "Non-EU", 968_000, 200_000],
        ],
    ),
    "financial years": Export(
        lines("year,nationality,registrations", "2021/22,Poland,300", "2022/23,Poland,250"),
        {"year_starts": "April"},
        [["2021-04-01", "2022-03-31", "Poland", 300], ["2022-04-01", "2023-03-31", "Poland", 250]],
    ),
    "CBS, provisional years": Export(
        lines(
            '"Perioden";"Nationaliteit";"Immigratie (aantal)"',
            '"2022";"Pools";300',
            '"2023*";"Pools";250',
        ),
        {},
        [[*_YEARS[0], "Pools", 300], [*_YEARS[1], "Pools", 250]],
    ),
    "months with the year's total among them": Export(
        lines(
            "Jahr;Monat;Zuzüge;Wegzüge;Saldo",
            "2023;Jänner;410;500;-90",
            "2023;Februar;385;100;285",
            "2023;Insgesamt;795;600;195",
        ),
        {},
        [[*_MONTHS[0], 410, 500], [*_MONTHS[1], 385, 100]],
    ),
}
