"""Small-area estimation from complex surveys.

The public names are listed in ``__init__.pyi`` and load on first use, so that importing the
package costs nothing.
"""

from typing import Any

import lazy_loader

from pysummer._version import __version__ as __version__

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


class _RSpelling(AttributeError, TypeError):
    """An R function name. As an AttributeError too, it leaves ``hasattr`` working."""


def __getattr__(name: str) -> Any:
    if name not in __all__ and not name.startswith("_"):
        from pysummer.inputs.naming import snake_case

        if snake_case(name) in __all__:
            raise _RSpelling(f"pysummer has no {name!r}: write {snake_case(name)}")
    return _load(name)
