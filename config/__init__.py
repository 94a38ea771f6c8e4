"""Settings and the example tariffs."""
