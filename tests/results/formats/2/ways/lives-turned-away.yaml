synthetic: Every number here is synthetic.
start: 2024-01-01
replicates: 2
places: ../../1/ways/places.csv
stock: ../../1/ways/stock.csv
attributes: [sex]
seed: 23
end: 2026-12-31
record: {every: year}
deaths: {rate: 0.02}
arrivals: {rate: 0.2}
moves: {rate: moves.csv}
capacity: {limit: limits.csv, overflow: turn_away}
