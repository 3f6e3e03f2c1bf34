synthetic: Every number here is synthetic.
start: 2024-01-01
days: 100
seed: 9
replicates: 2
places: places.csv
stock: stock.csv
arrivals:
  per_day: 1.5
  uncertainty:
    errors:
      - {level: 0.1, drift: 0.2, tails: 0.3}
      - {by: [nationality, cohort], swing: 0.2, scale: {Peru: 2}}
      - {by: place, level: 0.2, drift: 0.3, swing: 0.1}
    period_days: 10
    place_period_days: 30
    clustering: 2.5
    counted_days: 200
exits:
  push_rate: 3e-3
  uncertainty:
    errors:
      - {level: 0.1, drift: 0.2, tails: 0.3}
      - {by: [nationality, cohort], swing: 0.2, scale: {Peru: 2}}
      - {by: place, level: 0.2, drift: 0.3, swing: 0.1}
    period_days: 10
    place_period_days: 30
    clustering: 2.5
    counted_days: 200
moves: {profile: [{share: 0.5, rate: 0}, {share: 0.4, rate: 3}, {share: 0.1, rate: 12}], return_rate: 0.4, destination: competing_destinations}
