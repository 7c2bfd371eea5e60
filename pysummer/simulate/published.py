"""The papers' own results, in the units of `StudyResult.summary`."""

import numpy as np
import pandas as pd

# Chen, Wakefield and Lumley's Tables 4 and 5, in thousands. A row is a scenario; the columns are
# direct, iid and spatial, each unadjusted and then adjusted. Three misprints are replaced by what
# the other two measures imply: 9.7 by 7.6, 6.09 by 60.9 and 7777.5 by 777.5.
_CHEN = {
    "squared_bias": """
        2.2 2.9 26.3 15.5 18.9 12.4
        12.8 3.1 55.7 17.7 41.9 13.6
        17.4 7.6 55.8 19.3 41.6 14.6
        2.2 2.9 26.3 15.5 18.9 12.4
        14.4 3.9 56.1 18.5 41.7 14.0
        3.9 5.1 29.2 6.2 20.3 6.1
        613.4 4.3 879.9 8.4 764.9 10.4
        1795.0 2.9 2282.2 12.2 2062.4 19.3
        3549.5 1.6 4309.3 19.4 4016.6 19.5""",
    "variance": """
        236.9 223.0 5.6 14.2 7.0 14.2
        253.1 209.4 5.4 11.3 7.0 11.5
        249.9 208.1 5.7 11.4 7.4 11.8
        236.9 223.0 5.6 14.2 7.0 14.2
        253.6 209.4 4.8 10.0 7.0 10.6
        319.5 512.1 6.2 210.7 7.9 206.3
        472.6 414.6 10.0 142.1 12.6 134.9
        531.7 313.3 4.2 61.6 10.4 52.7
        548.8 171.6 1.9 1.9 7.5 3.4""",
    "mse": """
        239.1 225.9 31.9 29.8 25.9 26.5
        265.9 212.5 61.2 29.0 48.9 25.1
        267.3 215.7 61.4 30.7 49.0 26.4
        239.1 225.9 31.9 29.8 25.9 26.5
        267.9 213.3 60.9 28.5 48.7 24.6
        323.5 517.1 35.4 216.9 28.2 212.4
        1086.0 418.9 889.9 150.5 777.5 145.3
        2326.6 316.3 2286.4 73.8 2072.8 71.9
        4098.4 173.2 4311.1 21.3 4024.1 22.9""",
}
# Liu, Lahiri and Kalton's Tables 1 and 2, in percent. The rows are all, small, medium and large
# states, and the columns M1 to M4.
_LIU = {
    "missed": "0.4 8.2 6.5 4.4  0.1 10.8 8.0 6.3  0.5 9.8 7.9 4.4  0.7 1.9 1.9 1.7",
    "width": "9.0 5.5 6.2 8.5  10.2 5.9 6.8 9.2  9.1 5.6 6.3 8.7  7.3 4.8 5.3 6.9",
    "width_sd": "0.8 1.9 2.1 3.1  1.1 2.4 2.6 4.1  0.8 1.9 2.1 3.1  0.5 1.2 1.4 1.8",
}


def chen_tables() -> pd.DataFrame:
    """Squared bias, variance and MSE of the areas' totals."""
    scenarios = [f"scenario {k}" for k in range(1, 6)] + [f"s = {s}" for s in (0.1, 0.3, 0.5, 0.8)]
    methods = [f"{m}, {w}adjusted" for m in ("direct", "iid", "spatial") for w in ("un", "")]
    return (_table(_CHEN, scenarios, ["all"], methods) * 1000).round().reset_index()


def liu_tables() -> pd.DataFrame:
    """The coverage and width of the 95% intervals."""
    groups, methods = ["all", "small", "medium", "large"], ["M1", "M2", "M3", "M4"]
    table = _table(_LIU, ["births"], groups, methods) / 100
    table.insert(0, "coverage", 1 - table.pop("missed"))
    return table.round(3).reset_index()


def _table(measures: dict[str, str], *levels: list[str]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(levels, names=["scenario", "group", "method"])
    return pd.DataFrame({k: np.array(v.split(), dtype=float) for k, v in measures.items()}, index)
