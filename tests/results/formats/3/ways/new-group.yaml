synthetic: Every number here is synthetic.
start: 2024-01-01
end: 2028-12-31
replicates: 2
record: {every: year}
places: ../../1/ways/places.csv
stock: statuses.csv
attributes: [sex, status]
arrivals: {per_year: 20}
exits: {rate: 0.2}
moves: {rate: 0.2, return_rate: 0.5}
births: {rate: ../../2/ways/fertility.csv, labels: {status: {recognised: citizen}}}
deaths: {rate: 0.03}
transitions:
  - {name: decision, attribute: status, from: applicant, to: {recognised: 0.6, refused: 0.4}, rate: waits.csv}
returns: {rate: waits.csv}
joining:
  - {name: family, sponsors: {status: recognised, cohort: 18+}, rate: 0.2, mix: relatives.csv, labels: {status: relative}}
seed: 32
shocks:
  - {nationality: Chad, like: Peru, add: {low: 30, high: 60}, mix: relatives.csv, ceilings: beds.csv}
  - {flow: decision, multiply: 2, start: 2026-01-01}
