"""An invented utility around any date, built through the same services as a real one."""
