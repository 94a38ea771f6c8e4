"""From a settlement to what is issued and owed (rules 27 and 30)."""
