"""Facts that arrive by API, by upload and in the watched folder."""
