"""Turning any `Model` into a `Posterior`. Engines know nothing of surveys, regions or pandas."""
