"""Reading a response column, however its categories were coded."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pysummer.errors import InputError, listing, warn
from pysummer.inputs.columns import factorize, numbers
from pysummer.inputs.labels import locate

_WORDS = {
    **dict.fromkeys(["1", "1.0", "yes", "y", "true", "t"], 1.0),
    **dict.fromkeys(["0", "0.0", "no", "n", "false", "f"], 0.0),
}
_NO_ANSWER = re.compile(
    r"(7+|8+|9+[678]?|-\d+)(\.0)?|.*(know|refus|missing|not sure).*", re.IGNORECASE
)


def binary(values: pd.Series, positive: Any = None, missing: Any = None) -> np.ndarray:
    """A yes/no column as 1.0, 0.0 and NaN.

    Parameters
    ----------
    values
        0/1, booleans or yes/no labels, of any dtype.
    positive
        The value or values that mean yes, for any other coding.
    missing
        Values that mean "no answer", such as 7 and 9.

    Examples
    --------
    >>> binary(pd.Series([1, 2, 9]), positive=1, missing=[7, 9]).tolist()
    [1.0, 0.0, nan]
    """
    codes, levels = factorize(values, sort=True)
    absent = _among(levels, missing)
    found = levels[~absent]
    if positive is None:
        meaning = _yes_or_no(levels)
        if np.isnan(meaning[~absent]).any():
            raise InputError(
                f"The response {values.name!r} is not coded 0/1 or yes/no: it has "
                f"{listing(found, 8)}. Say which value means yes with positive=, and which mean "
                "no answer with missing=; for a measurement use response_type='gaussian'."
            )
    else:
        meaning = _among(levels, positive).astype(float)
        if not meaning[~absent].any():
            raise InputError(
                f"positive={positive!r} never occurs in {values.name!r}, which has "
                f"{listing(found, 8)}."
            )
        others = levels[~absent & (meaning == 0)]
        # Counting "don't know" as "no" would bias every estimate, so it takes an explicit word.
        if len(others) > 1 and missing is None:
            raise InputError(
                f"Besides positive={positive!r}, the response {values.name!r} has "
                f"{listing(others, 8)}. Name those that mean no answer with missing=, or pass "
                "missing=[] if all of them mean no."
            )
        # Codes given for a column of labels name nothing, and would leave "don't know" as "no".
        if (
            len(others) > 1
            and np.size(missing)
            and not absent.any()
            and levels.dtype.kind not in "iuf"
        ):
            raise InputError(
                f"missing={missing!r} never occurs in {values.name!r}, which has "
                f"{listing(found, 8)}. Name those that mean no answer as they are written there."
            )
        unanswered = [v for v in others.tolist() if _NO_ANSWER.fullmatch(str(v).strip())]
        if len(others) > 1 and unanswered and np.size(missing):
            warn(
                f"The response {values.name!r} counts {listing(others, 8)} as no. If "
                f"{listing(unanswered)} means no answer, add it to missing=."
            )
    return np.append(np.where(absent, np.nan, meaning), np.nan)[codes]


def continuous(values: pd.Series, missing: Any = None) -> np.ndarray:
    """A numeric column as floats, NaN where missing or among the `missing` codes."""
    if missing is not None:
        codes, levels = factorize(values)
        values = values.mask(np.append(_among(levels, missing), False)[codes])
    return numbers(values)


def numeric_or_binary(values: pd.Series, positive: Any = None, missing: Any = None) -> np.ndarray:
    """Numbers as they are; yes/no labels, or a column with `positive`, as 1 and 0."""
    if positive is None and values.dtype.kind not in "biuf":
        levels = factorize(values)[1]
        labelled = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").isna()
        if labelled.to_numpy()[~_among(levels, missing)].all():
            return binary(values, None, missing)
    return continuous(values, missing) if positive is None else binary(values, positive, missing)


def _yes_or_no(levels: pd.Index) -> np.ndarray:
    return np.array([_WORDS.get(str(v).strip().lower(), np.nan) for v in levels.tolist()], float)


def _among(levels: pd.Index, wanted: Any) -> np.ndarray:
    if wanted is None:
        return np.zeros(len(levels), dtype=bool)
    wanted = list(wanted) if np.iterable(wanted) and not isinstance(wanted, str) else [wanted]
    return locate(levels, wanted) != -1
