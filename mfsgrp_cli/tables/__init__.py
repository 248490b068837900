"""Phenotypes, region series, confounds and subject ids."""
