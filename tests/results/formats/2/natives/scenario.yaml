synthetic: Every number here is synthetic.
start: 2024-01-01
days: 400
replicates: 2
stock: stock.csv
deaths: {rate: 0.01}
shocks: [{nationality: Chad, add: 100}]
