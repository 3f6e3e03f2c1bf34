# What if arrivals from one country rose fivefold for six months? To see which places get how many
# more children:
#   migrasim compare austria-shock --by place,name --where cohort=2-17
name: austria-shock
description: Austria, with arrivals from Ukraine five times as high for six months.
synthetic: >
  The stock by nationality, age and place is synthetic: it is fitted to the margins printed by
  Källner et al., with a seeded random clustering of nationalities. Figures for single places are
  not real. The shock is an illustration. Places are from GeoNames (CC BY 4.0).

start: 2023-01-01
end: 2024-12-31
seed: 1
replicates: 100

# Down to `exits`, this is the `austria` scenario, which explains each key and gives its sources.
places: places.csv           # from GeoNames (CC BY 4.0)
stock:
  - stock-by-nationality.csv
  - {file: stock-by-cohort.csv, scale: 1.0001632259}
  - {file: stock-by-region.csv, scale: 1.0001632259}
clustering:
  seed: 2023
  spread: {state: 0.4, place: 0.5}
arrivals:
  per_day: [arrivals-by-nationality.csv, arrivals-by-cohort.csv]
exits:
  per_day: [exits-by-nationality.csv, exits-by-cohort.csv]

shocks:
  - name: war
    flow: arrivals           # or exits, moves
    nationality: [Ukraine]   # also cohort, place, or an attribute such as state
    start: 2023-03-01
    end: 2023-08-31          # inclusive
    multiply: 5              # or `add: 50000`, people in all
    # shape: pulse           # step, ramp, or a pulse that fades with `half_life_days`
    # half_life_days: 30
    # cohort_mix: {2-17: 0.35, 18-34: 0.25, 35-54: 0.25, 55-69: 0.1, 70+: 0.05}
    # placement: population  # disperse the extra arrivals; or a quota table
