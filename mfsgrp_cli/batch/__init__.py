"""A whole study from one YAML file."""
