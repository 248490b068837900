"""Bases, and the predictors made from region series."""
