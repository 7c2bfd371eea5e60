"""Small simulated files, and a way to run a command on them in this process."""

from types import SimpleNamespace

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from pysummer.cli import main, outputs

NAMES = ["<b>x</b>", "=1+1", "$a$", "../x", "NA", "São Tomé"]


@pytest.fixture(scope="session")
def geo():
    squares = [shapely.box(i % 3, i // 3, i % 3 + 1, i // 3 + 1) for i in range(6)]
    return geopandas.GeoDataFrame({"name": NAMES}, geometry=squares, crs=4326)


@pytest.fixture(scope="session")
def survey():
    rng = np.random.default_rng(1)
    cluster = np.arange(48).repeat(20)
    area, n = cluster // 8, len(cluster)
    y = rng.binomial(1, 0.2 + 0.06 * area)
    return pd.DataFrame(
        {
            "area": np.array(NAMES)[area],
            "stratum": cluster // 4,
            "psu": cluster,
            "person": np.arange(n),
            "kind": np.where(cluster // 4 % 2, "urban", "rural"),
            "w": rng.uniform(20, 90, n).round(2),
            "year": rng.integers(2010, 2013, n),
            "sex": rng.choice(["f", "m"], n),
            "y": y,
            "coded": np.where(rng.random(n) < 0.1, rng.choice([-9, 7], n), 2 - y),
            "height": rng.normal(area / 4, 1).round(3),
        }
    )


@pytest.fixture
def folder(tmp_path, monkeypatch, survey, geo):
    """The working folder, holding survey.csv and map.geojson."""
    monkeypatch.chdir(tmp_path)
    survey.to_csv("survey.csv", index=False)
    (tmp_path / "map.geojson").write_text(geo.to_json(), encoding="utf-8")
    return tmp_path


@pytest.fixture
def run(folder, capsys, monkeypatch):
    """Run a command line. Unless `everything` is asked for, only its tables are written."""
    write_all = outputs.write_all

    def write_tables(out, writers):
        write_all(out, {name: write for name, write in writers.items() if name.endswith(".csv")})

    def run(line, *more, everything=False):
        monkeypatch.setattr(outputs, "write_all", write_all if everything else write_tables)
        with pytest.raises(SystemExit) as ended:
            main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        errors = [line for line in err.splitlines() if not line.startswith("Warning: ")]
        return SimpleNamespace(status=ended.value.code, out=out, err=err, errors=errors)

    return run
