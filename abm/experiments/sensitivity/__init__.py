"""Sensitivity analysis: which parameters move the results most."""
