# The synthetic series in data_samples: `mfsgrp run configs/sample.yaml`.
version: 1
output: ../results/sample

fit:
  series: ../data_samples/series
  phenotypes: ../data_samples/participants.tsv
  target: [score, noise]
  tr: 2
  n_basis: 8
  stability: 50

report:
