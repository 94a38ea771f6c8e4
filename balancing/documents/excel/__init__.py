"""Excel workbooks, with real numbers and dates."""
