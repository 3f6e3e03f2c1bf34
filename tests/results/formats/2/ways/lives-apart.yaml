synthetic: Every number here is synthetic.
start: 2024-01-01
replicates: 2
places: ../../1/ways/places.csv
stock: ../../1/ways/stock.csv
attributes: [sex]
seed: 21
end: 2030-06-30
record: {every: year}
births: {rate: fertility.csv, nationality: {Peru: {"NO": 0.25}}, age_at: year_end}
deaths: {probability: mortality.csv}
naturalisations: {rate: {Peru: 0.05}, to: "NO"}
arrivals:
  per_year: arrivals.csv
  uncertainty:
    errors:
      - {level: 0.1, drift: 0.2, shared: boom}
      - {by: [place, cohort], cohorts: [0-17, 18+], level: 0.2}
exits:
  rate: exits.csv
  uncertainty: {errors: [{level: 0.1, drift: 0.2, shared: boom, opposite: true}]}
moves: {rate: moves.csv}
shocks:
  - {name: war, nationality: Peru, multiply: 3, start: 2025-02-01, end: 2025-08-15}
  - {name: new, nationality: Chad, add: 30, start: 2026-01-01, end: 2026-03-31, cohort_mix: {18-64: 1}}
  - {name: fewer, flow: births, state: East, multiply: 0.5, start: 2027-01-01}
