# Asylum seekers in an invented city: arrival, dispersal, decision, appeal, reunification and return.
#   migrasim run asylum
#   migrasim table asylum.h5 --by status,date --measure stock
# What if applicants chose freely where to live?
#   migrasim run asylum --set arrivals.placement=diaspora -o free.h5
#   migrasim compare asylum.h5 free.h5 --by place --where cohort=6-14
name: asylum
description: 1,000 asylum claims a year in an invented city, with appeals and relatives, 2026-30.
synthetic: The city, its people, their countries and all rates are synthetic.

start: 2026-01-01
end: 2030-12-31
seed: 1
replicates: 100
record: {every: year}

places: places.csv
boundaries: districts.geojson
stock: stock.csv             # `since` is the whole years that people have had their status
attributes: [sex, status]

arrivals:
  per_year: arrivals.csv     # applicants from two countries, and locals from other towns
  placement: quota.csv       # applicants are dispersed by population; the others choose freely

transitions:
  - name: decision
    attribute: status
    from: applicant
    to: decisions.csv        # recognised, refused, or refused and appealing, by nationality
    rate: 0.9                # per person and year, so the mean wait is 13 months
  - name: appeal
    attribute: status
    from: appellant
    to: {recognised: 0.3, refused: 0.7}
    rate: 0.7

joining:
  - name: family
    sponsors: {status: recognised, cohort: 18+}
    rate: 0.25               # relatives per sponsor and year
    factors: reunification.csv   # most come in the first two years after recognition
    mix: relatives.csv
    labels: {status: relative}

exits:
  rate: exits.csv            # by status, and the years in it

returns:
  rate: returns.csv          # per former resident; `since` is the years away

moves:
  rate: moves.csv            # nobody may move during a claim, and many do once recognised
  destination: diaspora
  return_rate: 0.3

births:
  rate: fertility.csv
  labels:                    # by the mother's status; other children take hers
    status: {relative: recognised}

deaths:
  rate: mortality.csv
