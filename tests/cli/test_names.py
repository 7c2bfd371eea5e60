"""Names that look like markup, formulas, paths or missing values stay text in every output."""

import zipfile
from pathlib import Path

import geopandas
import pytest
from matplotlib.text import Text

import pysummer as ps
from pysummer.plots.figure import Figure
from tests.cli.conftest import NAMES
from tests.cli.test_fit import FIT, written


@pytest.fixture
def drawn(monkeypatch):
    """Each picture's path, with its texts and whether each may be typeset as mathematics."""
    pictures = {}

    def record(figure, path):
        texts = [(text.get_text(), text.get_parse_math()) for text in figure.findobj(Text)]
        pictures.setdefault(Path(path).name, []).extend(texts)

    monkeypatch.setattr(Figure, "savefig", record)
    return pictures


def assert_literal(texts):
    for name in NAMES:
        assert any(name in text for text, _ in texts), name
    assert not any(math for text, math in texts if "$a$" in text)


def assert_text_in_files(folder, regions):
    tables = [
        written(folder / "estimates.csv"),
        ps.read_table(folder / "estimates.xlsx", sheet="estimates"),
        geopandas.read_file(folder / "estimates.gpkg"),
        ps.load_fit(folder / "fit.nc").estimates,
    ]
    for table in tables:
        assert list(table["region"].unique()) == regions
    with zipfile.ZipFile(folder / "estimates.xlsx") as book:
        assert not any(b"<f>" in book.read(part) for part in book.namelist())
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<b>x</b>" not in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page


def test_subgroups_name_folders_titles_and_rows(run, folder, survey, drawn):
    survey.assign(group=[NAMES[i % 6] for i in survey["person"]]).to_csv("survey.csv", index=False)
    assert run(f"{FIT} --response y --by group --excel", everything=True).errors == []
    assert {path.name for path in folder.iterdir()} == {"survey.csv", "map.geojson", "out"}
    folders = [path for path in Path("out").iterdir() if path.is_dir()]
    assert len(folders) == 6
    assert {"NA", "São Tomé"} < {path.name for path in folders}
    for path in folders:
        assert not set(path.name) & set("<>$=")
        assert_text_in_files(path, NAMES)
    everything = written("out/all_estimates.csv")
    assert set(everything["group"]) == set(everything["region"]) == set(NAMES)
    assert_literal(drawn["map.png"])


def test_regions_of_the_mortality_command(run, drawn):
    births = ps.simulate_births(NAMES, 0.15, year_range=(2000, 2014), seed=1).births
    births.to_csv("births.csv", index=False)
    line = "u5mr births.csv --map map.geojson --time-model rw1 --type-st 0 --no-yearly --excel"
    assert run(f"{line} --engine laplace --seed 1 --out out", everything=True).errors == []
    assert_text_in_files(Path("out"), NAMES)
    assert set(written("out/direct.csv")["region"]) == {"All", *NAMES}
    assert_literal(drawn["trends.png"])
