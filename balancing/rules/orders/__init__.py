"""When an order is effective, and whom it covers (rules 11 and 21)."""
