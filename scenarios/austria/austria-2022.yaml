# Arrivals in Austria over 200 days, after Prieto-Curiel et al., "The diaspora model for human
# migration" (2024). One pull rate serves for every nationality.
name: austria-2022
description: The diaspora model, with 1.47 million residents drawing newcomers for 200 days.
synthetic: >
  The stock by nationality and place is synthetic: the nationalities printed by Prieto-Curiel et al.
  are spread by population, with a seeded random clustering. Totals by nationality are real; figures
  for places and regions are not. Places are from GeoNames (CC BY 4.0).

start: 2022-11-27
days: 200
seed: 1
replicates: 100
record: {every: week}

places: places.csv           # from GeoNames (CC BY 4.0)
stock: stock-2022.csv        # the paper's Table 2; it has no places, so they are filled in
clustering:
  seed: 2023
  spread: {state: 0.4, place: 0.5}

arrivals:
  pull_rate: 3.29e-4         # arrivals per resident and day: one for every 3,040 residents
  placement: diaspora        # try the paper's baseline: {model: population, alpha: 1}
