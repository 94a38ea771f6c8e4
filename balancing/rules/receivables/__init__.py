"""What is owed after issue: arrears, late charges and shared debt (rules 22 and 27)."""
