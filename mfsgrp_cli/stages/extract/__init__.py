"""The extract stage: NIfTI scans in, region series out."""
