# An invented city, with every process of the life course. How many children will each district have?
#   migrasim run city
#   migrasim table city.h5 --by place,date --where cohort=6-14
# Its folder also holds an invented history of 15 years, to try forecasts on:
#   migrasim forecast --population population.csv --components components.csv --years 10 -o forecast
# To that you can add: --households households.csv --needs care-rates.csv
#   --dwellings dwellings.csv --dwellings building-plan.csv
name: city
description: An invented city of 100,000 with births, deaths, migration and a housing limit, 2026-35.
synthetic: The city, its districts, its people, its rates and its history are all synthetic.

start: 2026-01-01
end: 2035-12-31              # inclusive
seed: 1
replicates: 100
record: {every: year}

places: places.csv           # `zone` is an attribute to group by
boundaries: districts.geojson
stock: stock.csv             # by place, nationality, sex, age, and years since arrival
attributes: [sex]
history: population.csv      # reports draw it before the run; it changes no number

# A `rate` is events per person and year. Under `uncertainty`, each replicate draws its own rates:
# `level` is how wrong they may be from the start (0.03 is 3%), and `drift` what a year adds.
births:
  rate: fertility.csv        # per woman, by nationality and age
  nationality:               # by the mother's; the other children take hers
    Neighbouring: {Local: 0.3}
    Overseas: {Local: 0.2}
  uncertainty:
    errors: [{level: 0.03, drift: 0.02}]
    period_days: 365

deaths:
  rate: mortality.csv        # by sex and age
  uncertainty:
    errors: [{level: 0.02, drift: 0.01}]
    period_days: 365

naturalisations:
  rate: {Neighbouring: 0.015, Overseas: 0.04}
  to: Local

arrivals:
  per_year: arrivals.csv     # people from outside the city, by place, nationality and age
  uncertainty:
    errors:
      - {level: 0.05, drift: 0.03}
      - {by: [nationality], level: 0.08, drift: 0.03}
      - {by: [place], level: 0.06}
    period_days: 365

exits:
  rate: exits.csv            # by nationality, age and stay: newcomers leave most often

moves:
  rate: moves.csv            # between districts, by age

capacity:
  limit: housing.csv         # Newfield is nearly full, until new homes open in 2031
  overflow: elsewhere        # or turn_away
