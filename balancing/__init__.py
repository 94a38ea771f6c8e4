"""Gas transportation and supplier balancing. `balancing.public` has the names that are stable."""
