"""A tree of tables, arrays and small values as JSON that points to classic NetCDF variables."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pysummer.io.plain import TYPE, from_plain, to_plain


@dataclass(frozen=True, eq=False)
class Array:
    """Numbers with a name for each axis. Axes of one name must have one length."""

    values: np.ndarray
    dims: tuple[str, ...]


@dataclass
class Packer:
    """Collects the variables of a tree, in the types that classic NetCDF has."""

    variables: dict[str, Array] = field(default_factory=dict)
    dims: set[str] = field(default_factory=set)

    def pack(self, value: Any, path: str = "") -> Any:
        """`value` as JSON. Its variables are named after their place in the tree."""
        match value:
            case pd.DataFrame():
                return {TYPE: "table", "value": self._table(value, path)}
            case pd.Index():
                return {TYPE: "labels", "value": self._column(value, path, path)}
            case Array():
                return {TYPE: "array", "value": self._array(value, path)}
            case dict() if all(isinstance(key, str) and key != TYPE for key in value):
                return {k: self.pack(v, f"{path}.{k}" if path else k) for k, v in value.items()}
            case list():
                return [self.pack(item, f"{path}.{k}") for k, item in enumerate(value)]
        return to_plain(value)

    def _table(self, table: pd.DataFrame, path: str) -> dict[str, Any]:
        row, index = f"{self._free(path)}.row", table.index
        numbered = index.names == [None] and index.equals(pd.RangeIndex(len(table)))
        levels = [] if numbered else [index.get_level_values(k) for k in range(index.nlevels)]
        return {
            "rows": len(table),
            "columns": [self._column(v, f"{path}.{name}", row) for name, v in table.items()],
            "index": [self._column(level, f"{path}.index", row) for level in levels],
        }

    def _column(self, values: pd.Series | pd.Index, path: str, dim: str) -> dict[str, Any]:
        dtype = values.dtype
        node = {"name": to_plain(values.name), "dtype": str(dtype)}
        if isinstance(dtype, pd.CategoricalDtype):
            node["categories"] = self.pack(dtype.categories, self._free(f"{path}.categories"))
            node["ordered"] = bool(dtype.ordered)
        if isinstance(dtype, np.dtype) and _narrowed(values.to_numpy()) is not None:
            numbers = self._array(Array(values.to_numpy(), (dim,)), path)
            return {**node, "encoding": "number", "variable": numbers["variable"]}
        items = values.tolist()
        is_text = all(isinstance(item, str) and item.isprintable() for item in items)
        texts = items if is_text else [json.dumps(to_plain(item)) for item in items]
        padded = np.array([text.encode() for text in texts], dtype=bytes)
        chars = padded.view("S1").reshape(len(items), padded.itemsize)
        variable = self._add(path, Array(chars, (dim, f"{self._free(path)}.byte")))
        return {**node, "encoding": "text" if is_text else "json", "variable": variable}

    def _array(self, array: Array, path: str) -> dict[str, Any]:
        narrow = _narrowed(array.values)
        values = array.values.astype(float) if narrow is None else narrow
        variable = self._add(path, Array(values, array.dims))
        return {"dtype": array.values.dtype.name, "shape": [*values.shape], "variable": variable}

    def _add(self, path: str, array: Array) -> str | None:
        # A dimension of length 0 would mean an unlimited one.
        if array.values.size == 0:
            return None
        name = self._free(path)
        self.variables[name] = array
        self.dims.update(array.dims)
        return name

    def _free(self, path: str) -> str:
        name = re.sub(r"[^A-Za-z0-9_.]", "_", path)[:200]
        while name in self.variables or f"{name}.row" in self.dims:
            name += "_"
        return name


def unpack(tree: Any, variables: Mapping[str, np.ndarray]) -> Any:
    """The inverse of `Packer.pack`, except that an `Array` comes back as its values."""

    def array(node: dict[str, Any]) -> np.ndarray:
        values = np.empty(0) if node["variable"] is None else variables[node["variable"]]
        return values.astype(node["dtype"]).reshape(node["shape"])

    def column(node: dict[str, Any]) -> pd.Index:
        values = np.empty((0,)) if node["variable"] is None else variables[node["variable"]]
        if node["encoding"] == "number":
            return pd.Index(values.astype(node["dtype"]), name=node["name"])
        items = [row.tobytes().rstrip(b"\0").decode() for row in values]
        if node["encoding"] == "json":
            items = [from_plain(json.loads(item)) for item in items]
        return _typed(items, node).rename(node["name"])

    def table(node: dict[str, Any]) -> pd.DataFrame:
        columns, levels = ([column(c) for c in node[part]] for part in ("columns", "index"))
        series = {k: pd.Series(c, dtype=c.dtype) for k, c in enumerate(columns)}
        frame = pd.DataFrame(series, pd.RangeIndex(node["rows"]))
        frame.columns = pd.Index([c.name for c in columns])
        if levels:
            frame.index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
        return frame

    return from_plain(tree, {"array": array, "labels": column, "table": table})


def _typed(items: list[Any], node: dict[str, Any]) -> pd.Index:
    objects = pd.Index(items, dtype=object, tupleize_cols=False)
    if "categories" in node:
        return pd.CategoricalIndex(objects, node["categories"], node["ordered"])
    try:
        dtype = pd.api.types.pandas_dtype(node["dtype"])
    except TypeError:  # a type that only the writer's pandas knew; the values are still right
        return objects
    # Before pandas 3, "str" is NumPy's, which would turn a missing value into "nan".
    return objects if dtype.kind == "U" and isinstance(dtype, np.dtype) else objects.astype(dtype)


def _narrowed(values: np.ndarray) -> np.ndarray | None:
    """`values` as doubles, 32-bit integers or bytes, or None if that would change them."""
    if values.dtype.kind == "f":
        return values.astype(np.float64, copy=False)
    if values.dtype.kind == "b" or values.dtype == np.int8:
        return values.astype(np.int8, copy=False)
    if values.dtype.kind in "iu" and (values.astype(np.int32) == values).all():
        return values.astype(np.int32)
    return None
