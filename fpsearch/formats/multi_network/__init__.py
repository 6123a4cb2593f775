"""Several networks and the dependencies between them, as one YAML file lists them."""
