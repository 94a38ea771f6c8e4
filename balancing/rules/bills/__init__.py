"""A customer's bill (rules 8 and 17 to 29)."""
