"""Studies of many runs: replicates, sweeps, sensitivity and calibration."""
