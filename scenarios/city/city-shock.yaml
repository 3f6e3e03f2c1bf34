# What if 3,000 more people came from overseas in one year? To see the children in each district,
# and the births, exits and naturalisations that follow:
#   migrasim compare city-shock --by place --where cohort=6-14
#   migrasim compare city-shock --by date
# Its history is in population.csv and components.csv.
name: city-shock
description: The invented city, with 3,000 more arrivals from overseas in 2027.
synthetic: The city, its districts, its people, its rates, its history and the shock are all synthetic.

# Down to `capacity`, this is the `city` scenario, which explains each key.
start: 2026-01-01
end: 2035-12-31
seed: 1
replicates: 100
record: {every: year}
places: places.csv
boundaries: districts.geojson
stock: stock.csv
attributes: [sex]
history: population.csv
births:
  rate: fertility.csv
  nationality:
    Neighbouring: {Local: 0.3}
    Overseas: {Local: 0.2}
  uncertainty:
    errors: [{level: 0.03, drift: 0.02}]
    period_days: 365
deaths:
  rate: mortality.csv
  uncertainty:
    errors: [{level: 0.02, drift: 0.01}]
    period_days: 365
naturalisations:
  rate: {Neighbouring: 0.015, Overseas: 0.04}
  to: Local
arrivals:
  per_year: arrivals.csv
  uncertainty:
    errors:
      - {level: 0.05, drift: 0.03}
      - {by: [nationality], level: 0.08, drift: 0.03}
      - {by: [place], level: 0.06}
    period_days: 365
exits:
  rate: exits.csv
moves:
  rate: moves.csv
capacity:
  limit: housing.csv
  overflow: elsewhere

shocks:
  - name: refuge
    flow: arrivals           # or exits, moves, births, deaths, naturalisations
    nationality: [Overseas]  # also cohort, sex, place, or an attribute such as zone
    start: 2027-01-01
    end: 2027-12-31          # inclusive
    add: 3000                # people in all; or `multiply: 5`
