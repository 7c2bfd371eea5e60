"""NUTS on a PyMC model."""
