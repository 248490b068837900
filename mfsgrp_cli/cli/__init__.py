"""A file for each command: read options, call a stage, print."""
