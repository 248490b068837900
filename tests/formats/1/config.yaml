version: 1
fit:
  series: series
  phenotypes: participants.tsv
  target: score
  covariate: sex
  features: [time, spectrum, connectivity]
  n_basis: 6
  n_lambdas: 6
  n_curvatures: 2
  stability: 2
  stability_regions: 1
  output: fit
report:
