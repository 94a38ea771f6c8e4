"""Gas transportation and supplier balancing."""
