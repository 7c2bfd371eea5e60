"""``python -m pysummer`` is the ``pysummer`` command."""

from pysummer.cli import main

if __name__ == "__main__":
    main()
