"""Simulated effects, populations and surveys, whose truth is known."""
