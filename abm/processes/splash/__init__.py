"""Rain splash: `mounds` has the process and its parameters, and `cells` its compiled loops."""
