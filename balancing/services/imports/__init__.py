"""Facts that arrive by command, API, upload and watched folder."""
