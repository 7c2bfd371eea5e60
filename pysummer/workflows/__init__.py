"""The functions named after SUMMER's: each checks its arguments, then composes the rest."""
