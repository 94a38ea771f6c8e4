"""What every rule shares: lines, day ranges, dated terms and numbered meters."""
