# A large study on Slurm. Run it from a login node: Dask starts the workers as jobs.
# For job arrays without Dask, remove `cluster` and `jobs`,
# and use `mfsgrp sbatch configs/cluster.yaml -o jobs`.
version: 1
output: ../results/cluster

extract:
  scans: ../data/derivatives/fmriprep
  confounds: simple

fit:
  phenotypes: ../data/participants.tsv
  target: age
  features: spectrum
  covariate: mean_fd
  site: site
  leave_site_out: true
  permutations: 999

report:

compute:
  cluster: slurm
  jobs: 40
  memory_gb: 4
  walltime: 04:00:00
  # queue: normal
  # account: mylab
  # interface: ib0
  # job_setup: [module load python]
