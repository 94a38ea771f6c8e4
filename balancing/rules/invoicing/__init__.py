"""From a settlement to what is issued (rule 30)."""
