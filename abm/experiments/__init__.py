"""Studies of many runs: replicates, sweeps, sensitivity analysis and calibration.

`loading` reads an experiment, and `workflow` carries it out. Each kind of study has a folder, and
follows the pattern in `study`. `execution` does the runs, and `folder` keeps the results.
"""
