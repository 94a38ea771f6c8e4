"""Taking a utility from empty books to its go-live day."""
