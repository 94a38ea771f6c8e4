"""What every use case shares."""
