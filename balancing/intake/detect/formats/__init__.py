"""File formats. Each gives sheets of text and knows nothing of what they mean."""
