"""The timetable of recurring work."""
