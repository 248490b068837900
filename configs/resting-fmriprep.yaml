# A resting study from fMRIPrep. Resting scans share no clock,
# so the predictors are spectra and connectivity.
version: 1
output: ../results/resting

extract:
  scans: ../data/derivatives/fmriprep
  task: rest
  confounds: simple  # 24 motion parameters, white matter, CSF and cosine drifts
  fd_threshold: 0.5
  qc: true

fit:
  phenotypes: ../data/participants.tsv
  features: [spectrum, connectivity]
  n_basis: 6
  method: [lasso, ridge]
  permutations: 99
  stability: 100

analyses:
  age:
    target: age
    covariate: [sex, mean_fd]
  iq:
    target: iq
    covariate: [age, sex, mean_fd]

report:
  palette: colorblind
