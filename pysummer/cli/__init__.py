"""The ``pysummer`` command."""

from pysummer.cli.app import main as main
