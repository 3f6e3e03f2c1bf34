name: format-1
description: Uses most keys of the first format.
synthetic: Every number here is synthetic.
start: 2024-01-01
end: 2024-06-30
seed: 11
replicates: 2
record: {every: month, trajectories: 1}
places: places.csv
stock: [stock.csv, {file: stock-by-place.csv, columns: {place: town}, where: {year: 2024}}]
clustering: {seed: 3, spread: {place: 0.5}}
attributes: [sex]
cohorts: {children: 0-17}
diaspora: live
ageing: true
arrivals:
  pull_rate: {NO: 2e-3, Peru: 1e-3}
  weekday: {sun: 0}
  uncertainty:
    errors: [{level: 0.1}, {by: nationality, drift: 0.2, swing: 0.1}]
exits:
  half_life_years: 2
  placement: {model: population, alpha: 0.5}
moves:
  profile: [{share: 0.6, rate: 0}, {share: 0.4, rate: 4}]
  per_years: 2
  return_rate: 0.5
  destination: {model: gravity, b: 1, c: 2}
  groups: [{where: {cohort: [children]}, return_rate: 0.9}]
shocks:
  - {name: war, nationality: [Chad], start: 2024-03-01, end: 2024-04-30, add: 40, shape: ramp, placement: population}
  - {name: freeze, flow: exits, state: [West], multiply: 0.5}
