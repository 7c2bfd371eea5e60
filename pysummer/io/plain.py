"""Labels and other small values as strict JSON, and back with their types."""

import datetime
import decimal
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

TYPE = "$type"

_READERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "decimal": decimal.Decimal,
    "missing": lambda _: pd.NA,
    "timestamp": pd.Timestamp,
    "date": datetime.date.fromisoformat,
    "period": lambda value: pd.Period(*value),
    "interval": lambda value: pd.Interval(*value),
    "tuple": tuple,
    "mapping": dict,
}


def to_plain(value: Any) -> Any:
    """`value` as JSON can hold it. What JSON lacks is tagged, and anything unknown is its text.

    Examples
    --------
    >>> to_plain(["NA", 1, float("nan")])
    ['NA', 1, {'$type': 'float', 'value': 'nan'}]
    """
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    elif isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    match value:
        case float() if not math.isfinite(value):
            return _tagged("float", str(value))
        case None | bool() | int() | float() | str():
            return value
        case list():
            return [to_plain(item) for item in value]
        case tuple():
            return _tagged("tuple", list(value))
        case Mapping() if all(isinstance(key, str) and key != TYPE for key in value):
            return {key: to_plain(item) for key, item in value.items()}
        case Mapping():
            return _tagged("mapping", [list(pair) for pair in value.items()])
        case decimal.Decimal():
            return _tagged("decimal", str(value))
        case datetime.datetime():
            return _tagged("timestamp", value.isoformat())
        case datetime.date():
            return _tagged("date", value.isoformat())
        case pd.Period():
            return _tagged("period", [str(value), value.freqstr])
        case pd.Interval():
            return _tagged("interval", [value.left, value.right, value.closed])
    return _tagged("missing", None) if value is pd.NA else str(value)


def from_plain(node: Any, readers: Mapping[str, Callable[[Any], Any]] | None = None) -> Any:
    """The inverse of `to_plain`. `readers` adds tags of the caller's own."""
    if isinstance(node, list):
        return [from_plain(item, readers) for item in node]
    if not isinstance(node, dict):
        return node
    if TYPE not in node:
        return {key: from_plain(item, readers) for key, item in node.items()}
    return {**_READERS, **(readers or {})}[node[TYPE]](from_plain(node["value"], readers))


def _tagged(kind: str, value: Any) -> dict[str, Any]:
    return {TYPE: kind, "value": to_plain(value)}
