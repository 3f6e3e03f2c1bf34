# Written by `migrasim fit --population`. Edit it like any other scenario.
name: Residents to 2029
description: A forecast of residents, from 7 counts, 2019 to 2025.

synthetic: Every number here is synthetic.
start: 2025-01-01
end: 2028-12-31
years: from_start              # from one count's day to the next
record: {every: year}          # the periods of `table --by date`
seed: 1
replicates: 3

stock: stock.csv               # the last count
attributes: [sex]
ageing: true

# A table's row holds from its `year` until the next. Its `cohort` is the age reached in
# that year. Errors are random factors with mean 1; 0.1 is about 10%. `level` lasts,
# `drift` is added in a year and `swing` passes. `scale` multiplies these three, and
# `shared` errors raise arrivals where they lower departures.
births:
  rate: births.csv               # for each woman, or each person where there is no sex
  age_at: year_end
  uncertainty:
    period_days: 365.25
    place_period_days: 365.25
    errors:
      - {by: [place], level: 0.0671, drift: 0.0235, swing: 0.0402, scale: errors-by-place-and-births.csv}
      - {level: 0.03, drift: 0.05, swing: 0.015}

deaths:
  rate: deaths.csv               # for each person and year
  age_at: year_end
  uncertainty:
    period_days: 365.25
    place_period_days: 365.25
    errors:
      - {level: 0.03, drift: 0.02, swing: 0.025}
      - {by: [place], level: 0.04, drift: 0.01, swing: 0.02}

arrivals:
  per_year: arrivals.csv         # people a year
  age_at: year_end
  uncertainty:
    period_days: 365.25
    place_period_days: 365.25
    errors:
      - {level: 0.0174, drift: 0.00609, swing: 0.0104, shared: net}
      - {by: [cohort], cohorts: [0-9, 10-19, 20-24, 25-29, 30-39, 40-49, 50-64, 65+], level: 0.0643, drift: 0.0129, swing: 0.0772, shared: net}
      - {by: [place, cohort], cohorts: [0-9, 10-19, 20-24, 25-29, 30-39, 40-49, 50-64, 65+], level: 0.101, drift: 0.0201, swing: 0.121, scale: errors-by-place-and-age.csv, shared: net}

exits:
  rate: exits.csv                # for each person and year
  age_at: year_end
  uncertainty:
    period_days: 365.25
    place_period_days: 365.25
    errors:
      - {level: 0.0174, drift: 0.00609, swing: 0.0104, shared: net, opposite: true}
      - {by: [cohort], cohorts: [0-9, 10-19, 20-24, 25-29, 30-39, 40-49, 50-64, 65+], level: 0.0643, drift: 0.0129, swing: 0.0772, shared: net, opposite: true}
      - {by: [place, cohort], cohorts: [0-9, 10-19, 20-24, 25-29, 30-39, 40-49, 50-64, 65+], level: 0.101, drift: 0.0201, swing: 0.121, scale: errors-by-place-and-age.csv, shared: net, opposite: true}

# To ask what if, add shocks, and run `migrasim compare` on this file:
# shocks:
#   - {name: surge, flow: arrivals, start: 2025-01-01, multiply: 1.2}

# For reports. These change no number.
history: history.csv
track_record: track-record.csv
assumptions:
  - "Growth carries on from the history, with recent years counting most and fading first."
  - "Fertility stays at 1.45 children for each woman, by a standard pattern of ages (a model schedule), scaled to the youngest children."
  - "Life expectancy starts at 82 years, by a standard pattern of ages (a model schedule), scaled to what the old cohorts lose. Death rates fall by 1.5% a year."
  - "Net migration is about +9 a year: 118 in, 109 out."
  - "Only that net is a finding. No arrivals or exits were given, so exits are assumed, at 7.6% of residents a year. Arrivals make up the rest."
  - "Arrivals and exits are each place's own, so they include moves to and from others."
  - "The intervals follow a rule from how fast and unsteady growth has been, corrected by 3 trials inside the history. They do not allow for a war or a change of borders."

