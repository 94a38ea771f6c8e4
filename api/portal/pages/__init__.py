"""A module for each subject. Each has a `router`, and may have a `NAV`."""
