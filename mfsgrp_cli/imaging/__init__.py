"""Atlases, scans, cleaning and masks."""
