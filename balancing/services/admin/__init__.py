"""Running the system."""
