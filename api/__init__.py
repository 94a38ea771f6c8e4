"""The ways in: command line, JSON routes and pages."""
