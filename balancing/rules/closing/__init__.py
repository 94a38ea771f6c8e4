"""What to look at before a month is issued. Nothing here changes an amount."""
