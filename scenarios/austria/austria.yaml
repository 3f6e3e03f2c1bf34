# Austria's foreign nationals in 2023 and 2024, after Källner et al., "Arriving Young, Leaving
# Old(er): Age-structured International Migration on Subnational Scale in Austria" (2025).
name: austria
description: Arrivals and exits of Austria's 1.43 million foreign nationals, 2023-24.
synthetic: >
  The stock by nationality, age and place is synthetic: it is fitted to the margins printed by
  Källner et al., with a seeded random clustering of nationalities. Totals by nationality, cohort
  and region are real; figures for single places are not. Places are from GeoNames (CC BY 4.0).

start: 2023-01-01
end: 2024-12-31              # inclusive; or `days: 731`
seed: 1
replicates: 100
record: {every: month}       # the periods of `table --by date`: day, week, month or year

# Paths start at this file's folder. Columns beyond place, name, population, lat and lon are
# attributes to select and group by. The places come from GeoNames (CC BY 4.0).
places: places.csv

# One table with nationality, cohort, place and count would do. The real one is secret, so these
# margins are fitted together. The first holds exactly, and the others are scaled to its total.
stock:
  - stock-by-nationality.csv   # Table 5; "Other" is its total less the 25 named
  # Tables 18 and 20 count 234 people fewer than Table 5, so they are scaled up to it.
  - {file: stock-by-cohort.csv, scale: 1.0001632259}
  - {file: stock-by-region.csv, scale: 1.0001632259}   # by state and urbanisation

# Fitting starts from each place's population, times a random liking of each nationality for each
# state and each place. A spread is the standard deviation of that liking's logarithm.
clustering:
  seed: 2023
  spread: {state: 0.4, place: 0.5}

diaspora: fixed              # as in the paper; with `live`, newcomers attract newcomers

arrivals:
  per_day:                   # margins again; or one number, or `pull_rate` per resident and day
    - arrivals-by-nationality.csv   # Table 6; "Other" is Table 8's total less the 25 named
    - arrivals-by-cohort.csv        # Table 8
  placement: diaspora        # or population, or a table of weights

exits:
  per_day:                   # or `push_rate`, or `half_life_years`
    - exits-by-nationality.csv      # Table 6
    - exits-by-cohort.csv           # Table 8
