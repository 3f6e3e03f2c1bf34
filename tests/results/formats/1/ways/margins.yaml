synthetic: Every number here is synthetic.
start: 2024-01-01
days: 100
seed: 7
replicates: 2
places: places.csv
stock: [by-nationality.csv, by-cohort.csv, by-state.csv]
clustering: {seed: 2, spread: {state: 0.4, place: 0.5}}
arrivals: {per_day: [rates-by-nationality.csv, rates-by-cohort.csv]}
exits: {per_day: 0.5}
moves: {profile: [{share: 0.5, rate: 0}, {share: 0.4, rate: 3}, {share: 0.1, rate: 12}], return_rate: 0.4, destination: {model: gravity, b: 1, c: 2, distances: hours.csv}}
