"""The nested Laplace approximation. Nothing here imports PyMC."""
