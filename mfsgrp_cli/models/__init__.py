"""Folds, tuning and evaluation, on arrays."""
