synthetic: Every number here is synthetic.
start: 2024-01-01
days: 100
seed: 10
replicates: 2
places: ../../1/ways/places.csv
stock: ../../1/ways/stock.csv
attributes: [sex]
arrivals: {per_day: 0.7}
exits: {per_day: 0.6}
moves: {profile: [{share: 0.5, rate: 0}, {share: 0.4, rate: 3}, {share: 0.1, rate: 12}], return_rate: 0.4, destination: stouffer}
shocks:
  - {name: war, nationality: Peru, multiply: 4, start: 2024-02-01, end: 2024-03-15, placement: population}
  - {name: closed, state: East, multiply: 0.3, start: 2024-03-01}
  - {name: series, flow: exits, series: ../../1/ways/factors.csv}
  - {name: men, flow: exits, sex: M, place: [Aub, Eck], multiply: 2, shape: ramp}
  - {name: still, flow: moves, cohort: 18-64, multiply: 0.2}
  - {name: restless, flow: moves, state: West, multiply: 3}
