"""The register of meters and groups, and the tariffs."""
