"""The files in r_files/ were written by R, with make.R."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pysummer as ps
from tests import shared
from tests.geography.drawn import edges, grid

pytestmark = pytest.mark.filterwarnings("error")
FILES = Path(__file__).parent / "r_files"
PERIODS = pd.CategoricalDtype(["95-99", "00-04", "05-09"], ordered=True)
SURVEY = pd.DataFrame(
    {
        "region": ["NA", None, "São Tomé"],
        "latin": ["Côte", "a", "b"],
        "period": pd.Series(["00-04", "95-99", None], dtype=PERIODS),
        "count": pd.array([1, None, 3]),
        "weight": [0.5, None, np.inf],
        "smokes": pd.array([True, None, False]),
        "day": pd.to_datetime(["2020-02-29", None, "1960-01-01"]).as_unit("s"),
        "falling": [3, 2, 1],
        "code": ["1001", None, "0.3"],
        "long": pd.array([2**53 + 1, None, 1]),
        "place": pd.Categorical(["rural", "urban", None], ["urban", "rural"]),
        "age": [30, 98, None],
        "scaled": [-1.0, 0, 1],
    }
)


def test_a_data_frame_keeps_its_types_and_missing_values():
    pd.testing.assert_frame_equal(ps.read_rdata(FILES / "survey.rds"), SURVEY)
    codes = ps.read_table(FILES / "survey.rds", value_labels=False)["place"]
    assert codes.tolist()[:2] == [2, 1]


def test_lists_vectors_and_arrays():
    content = ps.read_rdata(FILES / "things.rda")
    things = content["things"]
    assert edges(content["amat"]) == {("a", "b"), ("NA", "b")}
    assert things["waves"]["2003"]["y"].to_dict() == {"u": 3, "v": 4}
    assert things["plain"].tolist() == [[1, 3, 5], [2, 4, 6]]
    assert things["named"].fillna(0).to_dict() == {"a": 1.5, "b": 0}
    assert things["cube"].sel(region="b", time="t2").to_numpy().tolist() == [7, 8]
    assert things["none"].shape == (0, 1)
    simple = [things[key] for key in ("level", "nothing", "formula", "unnamed")]
    assert simple == [0.95, None, None, [1, "a"]]
    assert ps.read_rdata(FILES / "things.rda", "things$level") == 0.95


def test_choosing_among_the_tables_of_a_file():
    with pytest.raises(ps.InputError, match=r"'things\$waves\$1999'.*Choose with name="):
        ps.read_table(FILES / "things.rda")
    assert ps.read_table(FILES / "things.rda", name="1999")["y"].tolist() == [1, 2]
    with pytest.raises(ps.InputError, match="holds no sp or sf map"):
        ps.read_map(FILES / "things.rda")
    with pytest.raises(ps.InputError, match="not an R data file"):
        ps.read_rdata(FILES / "written.csv")
    with pytest.raises(ps.InputError, match="only R can read"):
        ps.read_rdata(FILES / "raw.rds")


def test_sp_and_sf_maps_keep_their_holes_and_coordinate_system():
    sf, sp = ps.read_map(FILES / "sf.rds"), ps.read_map(FILES / "sp.rda", name="areas")
    assert sf["name"].tolist() == ["ring", "lake", "lost"]
    assert (sf.area / 1e6).tolist() == [81 - 25 + 9 - 1, 25 - 9, 0]
    assert sp.geom_equals(sf.geometry[:2]).all()
    assert sp.is_valid.all()
    assert sf.crs.to_epsg() == sp.crs.to_epsg() == 32737
    clusters = ps.read_map(FILES / "sp.rda", name="clusters")
    assert clusters.get_coordinates().to_numpy().tolist() == [[36, -1], [37, 0]]


def test_r_reads_what_is_written(tmp_path):
    if shutil.which("Rscript") is None:
        shared.unavailable("needs R")
    originals = ps.read_rdata(FILES / "things.rda")
    when = pd.Series(pd.to_datetime(["2020-01-01 12:30"]))
    content = {"survey": SURVEY, "amat": originals["amat"], "when": when, **originals["things"]}
    ps.write_rds(content, tmp_path / "out.rds")
    script = """
        paths <- commandArgs(TRUE); ours <- readRDS(paths[1]); survey <- readRDS(paths[2])
        load(paths[3])
        same <- c("region", "latin", "period", "count", "weight", "smokes", "day", "falling")
        kept <- c("waves", "plain", "named", "level", "unnamed", "none", "cube")
        stopifnot(identical(ours$survey[same], survey[same]), identical(ours$amat, amat),
                  identical(ours$survey$long, c("9007199254740993", NA, "1")),
                  identical(ours[kept], things[kept]), format(ours$when) == "2020-01-01 12:30:00")
    """
    (tmp_path / "check.R").write_text(script)
    paths = [tmp_path / "check.R", tmp_path / "out.rds", FILES / "survey.rds", FILES / "things.rda"]
    done = subprocess.run(["Rscript", "--vanilla", *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_what_r_cannot_hold_is_refused(tmp_path):
    for content in (grid(1, 1), object()):
        with pytest.raises(ps.InputError, match=r"[Cc]annot"):
            ps.write_rds(content, tmp_path / "out.rds")
    assert list(tmp_path.iterdir()) == []


def test_inla_graphs_agree_with_spdep(tmp_path):
    amat = ps.read_inla_graph(FILES / "path.graph", ["a", "b", "NA"])
    assert amat.equals(ps.read_rdata(FILES / "things.rda", "amat").astype(int))
    ps.write_inla_graph(amat, tmp_path / "out.graph")
    assert (tmp_path / "out.graph").read_text().split() == (
        FILES / "path.graph"
    ).read_text().split()
    (tmp_path / "zero.graph").write_text("3\n2 0\n0 1\n1\n1 1 0\n")
    assert edges(ps.read_inla_graph(tmp_path / "zero.graph", list("abc"))) == {("a", "b")}


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        ("2\n1 1 2\n", None, "cut short"),
        ("2\n1 1 2\n2 0\n", None, "not symmetric"),
        ("2\n1 1 3\n2 0\n", None, "from 1 to 2, but has 3"),
        ("a,b\n", None, "not an INLA graph"),
        ("2\n1 0\n2 0\n", ["a", "a"], "one distinct label"),
    ],
)
def test_bad_inla_graphs(tmp_path, text, names, message):
    (tmp_path / "bad.graph").write_text(text)
    with pytest.raises(ps.InputError, match=message):
        ps.read_inla_graph(tmp_path / "bad.graph", names)
