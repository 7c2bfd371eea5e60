"""Models given by a formula, and models of individual respondents or clusters."""
