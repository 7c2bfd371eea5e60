import zipfile
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pysummer as ps
from pysummer.io.write import atomic_path, safe_name, write_geopackage, write_table
from tests.geography.drawn import grid

pytestmark = pytest.mark.filterwarnings("error")
NAMES = ["<b>x</b>", "=1+1", "{=1+1}", "$a$", "../x", "NA", "São Tomé", "mailto:x", "01001"]


@pytest.mark.parametrize("interruption", [KeyboardInterrupt, ValueError])
def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path, interruption):
    def write_half():
        with atomic_path(target) as temporary:
            temporary.write_text("half")
            raise interruption

    target = tmp_path / "estimates.csv"
    target.write_text("old")
    with pytest.raises(interruption):
        write_half()
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


def test_a_finished_write_has_the_usual_permissions(tmp_path):
    (tmp_path / "usual").write_text("")
    target = tmp_path / "new" / "a.txt"
    with atomic_path(target) as temporary:
        temporary.write_text("whole")
        assert not target.exists()
    assert list(target.parent.iterdir()) == [target]
    assert target.stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_names_stay_text(tmp_path, name):
    table = pd.DataFrame({"=region": NAMES, "mean": [np.nan, np.inf, *np.arange(7) / 8]})
    write_table(table, tmp_path / name)
    pd.testing.assert_frame_equal(ps.read_table(tmp_path / name), table)
    if name == "t.xlsx":
        with zipfile.ZipFile(tmp_path / name) as book:
            sheet = book.read("xl/worksheets/sheet1.xml")
        assert b"<f" not in sheet
        assert b"hyperlink" not in sheet


@pytest.mark.parametrize(
    ("name", "message"), [("t.doc", "use .csv or .xlsx"), ("file/t.csv", "Cannot write")]
)
def test_a_path_that_will_not_do(tmp_path, name, message):
    (tmp_path / "file").write_text("")
    with pytest.raises(ps.InputError, match=message):
        write_table(pd.DataFrame({"a": [1]}), tmp_path / name)


def test_a_geopackage_keeps_names_and_columns_called_fid_or_geom(tmp_path):
    geo = grid(9, 1).assign(name=NAMES, FID="x", geom=1.5)
    write_geopackage(geo, tmp_path / "estimates.gpkg")
    back = ps.read_map(tmp_path / "estimates.gpkg", layer="estimates")
    assert back[geo.columns].equals(geo)
    assert len(list(tmp_path.iterdir())) == 1


@given(st.text(max_size=300), st.text("./\\_a ", max_size=3))
@example("..", ".")
@example("a/b", "a_b")
@example("NUL.txt", "")
def test_safe_names_are_single_distinct_names(first, second):
    name = safe_name(first)
    assert PureWindowsPath(name).parts == (name,)
    assert name == name.strip(". ")
    assert name.split(".")[0].upper() != "NUL"
    assert len(name.encode()) < 128
    assert (name == safe_name(second)) == (first == second)
