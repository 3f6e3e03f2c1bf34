# Moves of Colombia's formal workers, after Prieto Curiel et al., "A mobility model for return and
# repeated migration based on network motifs" (2021). To analyse a run:   migrasim motifs colombia.h5
name: colombia
description: Return and onward moves of 3.3 million Colombian workers over nine years.
synthetic: >
  The workers' places are synthetic and approximate: the paper prints neither its 62 cities nor
  who lives in them, so workers are spread by population over cities derived from GeoNames, and the
  countryside is one place with a stand-in coordinate. The rates of moving and returning are the
  paper's; the gravity model is an assumption. GeoNames is used under CC BY 4.0.

start: 2008-01-01
end: 2016-12-31
seed: 1
replicates: 10
record: {every: year}

places: places.csv           # from GeoNames (CC BY 4.0)
stock: stock.csv             # it has no places, so the workers are spread by population

moves:
  profile:                   # the paper's Table 2: stayers, migrants and supermigrants
    - {share: 0.6926, rate: 0}
    - {share: 0.2826, rate: 1.2827}
    - {share: 0.0248, rate: 3.0331}
  per_years: 9               # the rates are moves per nine years
  return_rate: 0.7612        # the chance that a later move goes back to a former home
  # Where onward moves go. Motifs do not depend on it. Or uniform, diaspora, radiation, ...
  destination: {model: gravity, b: 1, c: 2}
