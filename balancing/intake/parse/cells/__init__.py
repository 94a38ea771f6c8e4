"""Reading a column of text as numbers, days, times or words. One format holds for a column."""
