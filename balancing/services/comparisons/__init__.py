"""The what-if and the parallel run."""
