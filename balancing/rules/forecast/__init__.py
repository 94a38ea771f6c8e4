"""Usage that has not been read: fits, estimates, the forecast and suggestions."""
