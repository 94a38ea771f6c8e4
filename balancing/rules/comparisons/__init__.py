"""Amounts side by side: the what-if and the parallel run."""
