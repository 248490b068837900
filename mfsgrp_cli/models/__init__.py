"""Tuning, evaluation and inference, on arrays."""
