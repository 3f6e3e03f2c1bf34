synthetic: Every number here is synthetic.
start: 2024-01-01
days: 100
seed: 13
replicates: 2
places: places.csv
stock: stock.csv
record: {every: week}
arrivals: {per_day: 1.5, weekday: {sat: 0.2, sun: 0}, season: season.csv}
exits: {per_day: {NO: 0.5, Peru: 2}}
moves: {profile: [{share: 0.5, rate: 0}, {share: 0.4, rate: 3}, {share: 0.1, rate: 12}], return_rate: 0.4, destination: uniform}
