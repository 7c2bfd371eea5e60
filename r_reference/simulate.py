"""Write the simulated data of the reference cases: ``python r_reference/simulate.py``.

The files are kept, and not drawn afresh at each test, because NumPy's random streams may change
between versions while R's frozen outputs would not. After running this, run ``freeze.py``.
"""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely
from scipy.special import expit

import pysummer as ps

DATA = Path(__file__).parent / "data"
GZIP = {"method": "gzip", "mtime": 0}


def districts() -> geopandas.GeoDataFrame:
    """A mainland of 5 x 4 squares, a pair off its coast, and an island."""
    corners = [(x, y) for y in range(4) for x in range(5)] + [(6, 0), (6, 1), (6, 3)]
    names = [f"D{k:02}" for k in range(1, len(corners) + 1)]
    squares = [shapely.box(x, y, x + 1, y + 1) for x, y in corners]
    return geopandas.GeoDataFrame({"name": names}, geometry=squares, crs=4326)


def households(geo: geopandas.GeoDataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A two-stage survey of all districts but one, with four clusters in each of five years."""
    x, y = geo.bounds[["minx", "miny"]].to_numpy().T
    wealth = rng.normal(size=len(geo)).round(2)
    pd.DataFrame({"region": geo["name"], "wealth": wealth}).to_csv(
        DATA / "covariates.csv", index=False
    )
    level = 0.15 * (x - 3) - 0.2 * (y - 1.5) - 0.25 * wealth + rng.normal(0, 0.15, len(geo))
    sampled = np.delete(np.arange(len(geo)), 7)
    region, year, k = (a.ravel() for a in np.meshgrid(sampled, range(5), range(4), indexing="ij"))
    urban = k < 2
    shock = rng.normal(0, 0.15, (len(geo), 5)).cumsum(axis=1)[region, year]
    risk = level[region] + 0.1 * (year - 2) + shock + 0.3 * urban + rng.normal(0, 0.25, len(k))
    weight = np.where(urban, 30, 60) * rng.uniform(0.7, 1.4, len(k))
    cluster = np.repeat(np.arange(len(k)), 10)
    age = rng.integers(18, 70, len(cluster))
    eta = risk[cluster] + 0.015 * (age - 44)
    return pd.DataFrame(
        {
            "region": geo["name"].to_numpy()[region[cluster]],
            "year": 2015 + year[cluster],
            "urban": np.where(urban, "urban", "rural")[cluster],
            "stratum": (2 * region + urban)[cluster] + 1,
            "cluster": cluster + 1,
            "household": np.tile(np.arange(10) // 2 + 1, len(k)),
            "clusters_in_stratum": np.where(urban, 40, 90)[cluster],
            "households_in_cluster": rng.integers(15, 40, len(k))[cluster],
            "weight": weight[cluster].round(2),
            "age": age,
            "smokes": rng.binomial(1, expit(eta - 0.6)),
            "score": (2 + 0.6 * eta + rng.normal(0, 0.8, len(eta))).round(2),
        }
    )


def births(regions: list[str], rng: np.random.Generator) -> pd.DataFrame:
    """Two surveys of birth histories, which end in 2009 and 2014."""
    years = np.arange(1990, 2015)
    pace = rng.normal(-0.035, 0.012, (len(regions), 1))
    rate = expit(rng.normal(-1.6, 0.25, (len(regions), 1)) + pace * (years - 1990))
    truth = pd.DataFrame(
        {"region": np.repeat(regions, len(years)), "year": np.tile(years, len(regions))}
    ).assign(u5mr=rate.ravel())
    surveys = [
        ps.simulate_births(
            regions,
            truth[truth["year"] <= last],
            year_range=(1990, last),
            clusters_per_region=10,
            births_per_cluster=100,
            seed=rng,
        ).births.assign(survey=last)
        for last in (2009, 2014)
    ]
    return pd.concat(surveys)


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    geo = districts()
    geo.to_file(DATA / "districts.geojson")
    households(geo, generator).to_csv(DATA / "households.csv.gz", index=False, compression=GZIP)
    six = ["D01", "D02", "D03", "D06", "D07", "D08"]
    births(six, generator).to_csv(DATA / "births.csv.gz", index=False, compression=GZIP)
