synthetic: Every number here is synthetic.
start: 2024-01-01
replicates: 2
places: ../../1/ways/places.csv
stock: ../../1/ways/stock.csv
attributes: [sex]
seed: 22
end: 2026-12-31
diaspora: live
births: {per_year: 8}
deaths: {probability: mortality.csv}
arrivals: {per_year: arrivals.csv, placement: diaspora}
exits: {per_year: {Peru: 10}}
moves: {rate: 0.4, return_rate: 0.5, profile: [{share: 0.6, rate: 1}, {share: 0.4, rate: 4}], destination: gravity}
capacity: {limit: limits.csv, overflow: elsewhere}
shocks:
  - {name: heat, flow: deaths, cohort: 65+, add: 10, start: 2025-07-01, end: 2025-08-31}
