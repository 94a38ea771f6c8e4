"""The pages of the settlement analyst."""
