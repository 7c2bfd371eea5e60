"""What is assumed: priors, effects and sampling models, joined in a frozen `Model`."""
