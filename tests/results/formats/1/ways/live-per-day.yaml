synthetic: Every number here is synthetic.
start: 2024-01-01
days: 100
seed: 12
replicates: 2
places: places.csv
stock: stock.csv
diaspora: live
arrivals: {per_day: rates.csv, placement: uniform}
exits: {per_day: 1, placement: quotas.csv}
moves: {profile: [{share: 0.5, rate: 0}, {share: 0.4, rate: 3}, {share: 0.1, rate: 12}], return_rate: 0.4, destination: matrix.csv}
