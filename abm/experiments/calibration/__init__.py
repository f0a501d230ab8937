"""Calibration: which parameter values could have made a user's map."""
