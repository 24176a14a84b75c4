"""From YAML and flags to validated, frozen settings."""
