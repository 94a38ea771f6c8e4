"""What every stage shares: sources, limits, and the faults and warnings found."""
