"""Checks of what users pass in: argument names and values, columns, labels and responses."""
