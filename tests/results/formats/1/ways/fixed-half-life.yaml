synthetic: Every number here is synthetic.
start: 2024-01-01
days: 100
seed: 15
replicates: 2
places: places.csv
stock: stock.csv
arrivals: {per_day: rates.csv, placement: {model: population, alpha: 1.2}}
exits: {half_life_years: 0.5}
moves: {profile: [{share: 0.5, rate: 0}, {share: 0.4, rate: 3}, {share: 0.1, rate: 12}], return_rate: 0.4, destination: diaspora}
