synthetic: Every number here is synthetic.
start: 2024-01-01
days: 100
seed: 17
replicates: 2
places: places.csv
stock: stock.csv
diaspora: live
arrivals: {pull_rate: 5e-3}
exits: {push_rate: 3e-3, season: season.csv}
moves: {profile: [{share: 0.5, rate: 0}, {share: 0.4, rate: 3}, {share: 0.1, rate: 12}], return_rate: 0.4, destination: diaspora}
