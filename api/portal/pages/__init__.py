"""A package for each subject. A module of pages has a `router`, and may have a `NAV`."""
