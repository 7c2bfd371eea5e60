"""Sparse symmetric algebra with linear constraints, on plain arrays."""
