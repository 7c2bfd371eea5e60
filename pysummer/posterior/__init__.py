"""The `Fit`, and what its marginals and joint draws can answer."""
