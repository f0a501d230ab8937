"""Regression that knows no ecology: likelihoods, splines and mixed models."""
