"""The utility's records: meters, enrollments, groups, parties, contacts and users."""
