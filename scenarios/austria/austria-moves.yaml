# All three processes at once: one person can arrive, move, return and leave.
name: austria-moves
description: Austria with arrivals, exits and illustrative moves between places.
synthetic: >
  The stock by nationality, age and place is synthetic: it is fitted to the margins printed by
  Källner et al., with a seeded random clustering of nationalities. Figures for single places are
  not real. The move rates are illustrative, not measured. Places are from GeoNames (CC BY 4.0).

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

moves:
  # Illustrative. `migrasim motifs` fits such a block to a panel of your own.
  profile:                   # each person belongs to one class for good
    - {share: 0.60, rate: 0}
    - {share: 0.35, rate: 0.15}
    - {share: 0.05, rate: 0.50}
  per_years: 1               # the rates are moves per this many years
  return_rate: 0.4           # the chance that a later move goes back to a former home
  destination: {model: gravity, b: 1, c: 1.5}
  groups:                    # other values for some agents
    - where: {cohort: [18-34]}
      profile:
        - {share: 0.40, rate: 0}
        - {share: 0.50, rate: 0.20}
        - {share: 0.10, rate: 0.60}
    - where: {cohort: [55-69, 70+]}
      profile:
        - {share: 0.85, rate: 0}
        - {share: 0.15, rate: 0.15}
      return_rate: 0.6
