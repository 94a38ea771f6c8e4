"""Closing a month and looking into the books, for a signed-in user."""
