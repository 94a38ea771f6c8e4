"""Gas control's pages."""
