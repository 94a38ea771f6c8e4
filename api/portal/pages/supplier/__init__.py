"""The pages on which a supplier schedules its gas. Staff open them for any group."""
