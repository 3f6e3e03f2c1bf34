"""Growing older, and what a long run does to the ages without it."""

from itertools import pairwise

from migrasim.exceptions import Fault, Faults
from migrasim.scenario.people.cohorts import age_bands
from migrasim.scenario.people.setting import Setting
from migrasim.tables.values.ages import Band

_SEVERAL_YEARS = 3 * 365


def note_unnatural_ages(setting: Setting) -> None:
    """Add a notice if a run of several years has cohorts, but no ageing or no births."""
    settings, days = setting.inputs.settings, setting.calendar.days
    cohorts = setting.labels.dimensions["cohort"]
    bands = age_bands(cohorts, settings.cohorts)
    if days < _SEVERAL_YEARS or len(bands) < 2:
        return
    years, youngest = days // 365, next(iter(bands))
    if not settings.ageing:
        setting.inputs.notices.append(
            f"Nobody grows older in these {years} years: those in the cohort {youngest} today are "
            "still counted there at the end. For figures by age, add `ageing: true` and `births`."
        )
    elif settings.births is None:
        setting.inputs.notices.append(
            f"Nobody is born in these {years} years, so the ages under {years} hold only those who "
            "arrive, and there are too few children. For figures by age, add `births`."
        )


def check_bands(cohorts: list[str], bands: dict[str, Band]) -> None:
    """Refuse cohorts that have no ages, or whose ages overlap or leave a gap."""
    faults = Faults()
    for cohort in [cohort for cohort in cohorts if cohort not in bands][:10]:
        mend = f"Label cohorts like 18-34 and 70+, or state it: `cohorts: {{{cohort}: 18-34}}`."
        faults.add(Fault(f"Ageing needs the ages of the cohort '{cohort}'.", mend=mend))
    faults.raise_any()
    for (younger, band), (older, next_band) in pairwise(bands.items()):
        if band.last is None or band.last + 1 != next_band.first:
            problem = f"The cohorts '{younger}' and '{older}' overlap or leave a gap."
            faults.add(Fault(problem, mend="Ageing needs bands that meet, like 2-17 and 18-34."))
    faults.raise_any()
