"""Notices: posting, sending and acknowledging them, and whom to send them to."""
