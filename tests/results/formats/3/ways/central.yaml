synthetic: The people and their rates are made up.
engine: central
start: 2024-01-01
end: 2026-12-31
replicates: 2
record: {every: year}
stock: stock.csv
attributes: [sex]
births: {per_year: 9, nationality: {Peru: {Iran: 0.5}}}
deaths: {rate: 0.02}
naturalisations: {rate: 0.1, to: Iran}
arrivals:
  per_year: 600
  uncertainty: {errors: [{level: 0.1, drift: 0.1}, {by: [place], level: 0.2}]}
exits: {rate: exits.csv}
moves: {rate: 0.3}
shocks:
  - {name: more, flow: exits, start: 2025-03-01, multiply: 2}
