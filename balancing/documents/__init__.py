"""What is written for people: CSV, Excel and PDF."""
