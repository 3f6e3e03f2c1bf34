synthetic: Every number here is synthetic.
start: 2024-01-01
days: 100
seed: 5
replicates: 2
places: places.csv
stock: stock.csv
arrivals: {per_day: 0.5}
exits: {push_rate: 1e-3}
moves: {profile: [{share: 0.5, rate: 0}, {share: 0.4, rate: 3}, {share: 0.1, rate: 12}], return_rate: 0.4, destination: radiation}
shocks:
  - {name: new, nationality: Chad, add: 30, shape: pulse, half_life_days: 9, cohort_mix: {0-4: 0.3, 18-64: 0.7}}
  - {name: lent, nationality: Peru, add: 30, start: 2024-02-01, series: series.csv, placement: quotas.csv, placement_end: 2024-02-07}
  - {name: leaving, flow: exits, state: West, add: 20, start: 2024-03-01, shape: ramp}
  - {name: moving, flow: moves, place: Aub, add: 25}
