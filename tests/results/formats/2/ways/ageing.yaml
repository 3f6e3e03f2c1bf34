synthetic: Every number here is synthetic.
start: 2024-01-01
seed: 6
replicates: 2
places: ../../1/ways/places.csv
stock: ../../1/ways/stock.csv
days: 800
record: {every: year}
attributes: [sex]
ageing: true
arrivals: {per_day: 0.2}
exits: {half_life_years: 4}
