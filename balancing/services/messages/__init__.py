"""Notices: posting, sending, reading and acknowledging them, and whom to send them to."""
