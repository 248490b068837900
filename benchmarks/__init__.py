"""Speed, memory and calibration on real data. `make benchmark` runs them all."""
