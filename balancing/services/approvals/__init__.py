"""The second approver: which acts need one, and deciding on requests."""
