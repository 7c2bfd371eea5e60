"""The file itself: what is in it, what never is, and files that are not right."""

import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy.io import netcdf_file

import pysummer as ps
from pysummer.io import netcdf
from tests.saving.kinds import NAMES, fit_of, generic, survey

pytestmark = pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")


@pytest.fixture
def saved(tmp_path):
    fit_of("space").save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_other_programs_can_read_it(saved):
    fit = fit_of("space")
    with xarray.open_dataset(saved, engine="scipy") as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("pysummer fit", 1)
        assert file["estimates.region"].to_numpy().tolist() == NAMES
        assert file["estimates.median"].to_numpy().tolist() == fit.estimates["median"].tolist()
        assert (file["draws"].sel(region="São Tomé") == fit.draws[:, 5].to_numpy()).all()
        contents = json.loads(file.attrs["contents"], parse_constant=pytest.fail)
    assert (contents["seed"], contents["origin"]["settings"]["response_var"]) == (1, "y")


@pytest.mark.parametrize("level", ["area", "unit"])
def test_respondents_are_not_in_it(level, tmp_path):
    rows = survey().assign(note="confidential")
    subset, fit = [True] * len(rows), fit_of("unit_gaussian")
    if level == "area":
        fit = generic(data=rows, response_var="height", response_type="gaussian", subset=subset)
    fit.save(tmp_path / "fit.nc")
    content = (tmp_path / "fit.nc").read_bytes()
    assert b"confidential" not in content
    assert b"true, true" not in content
    assert np.array(fit.estimates["mean"][0], ">f8").tobytes() in content
    assert not any(np.array(x, ">f8").tobytes() in content for x in [*rows["height"], *rows["w"]])
    with netcdf_file(tmp_path / "fit.nc", mmap=False) as file:
        assert len(rows) not in file.dimensions.values()


def test_a_newer_format_asks_for_an_upgrade(saved):
    with netcdf_file(saved, "a") as file:
        file.format_version = np.int32(2)
    with pytest.raises(ps.InputError, match=r"format version 2.*Upgrade pysummer"):
        ps.load_fit(saved)


def test_other_files_are_named_as_such(tmp_path):
    xarray.Dataset({"rain": ("day", [1.0])}).to_netcdf(tmp_path / "rain.nc", engine="scipy")
    survey().to_csv(tmp_path / "survey.csv")
    survey().to_pickle(tmp_path / "pickle.nc")
    (tmp_path / "empty.nc").touch()
    for path in tmp_path.iterdir():
        with pytest.raises(ps.InputError, match="is not a pysummer fit"):
            ps.load_fit(path)
    for path in tmp_path, tmp_path / "absent.nc":
        with pytest.raises(ps.InputError, match="Cannot read"):
            ps.load_fit(path)


def test_a_file_cut_short_is_damaged(saved):
    content = saved.read_bytes()
    for length in np.linspace(4, len(content) - 8, 25).astype(int):
        saved.write_bytes(content[:length])
        with pytest.raises(ps.InputError, match="damaged"):
            ps.load_fit(saved)


def test_a_changed_bit_never_changes_a_result(saved):
    content, fit, refused = saved.read_bytes(), fit_of("space"), 0
    for place in np.random.default_rng(1).integers(len(content), size=80):
        changed = bytearray(content)
        changed[place] ^= 4
        saved.write_bytes(changed)
        try:
            loaded = ps.load_fit(saved)
        except ps.InputError:
            refused += 1
        else:  # padding, or the name of a dimension
            assert_frame_equal(loaded.estimates, fit.estimates, check_exact=True)
            assert loaded.draws.equals(fit.draws)
    assert refused > 65


def test_an_interrupted_save_leaves_the_old_file(saved, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = saved.read_bytes()
    monkeypatch.setattr(netcdf, "_checksum", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fit_of("no_map").save(saved)
    assert (saved.read_bytes(), [*saved.parent.iterdir()]) == (before, [saved])


def test_too_many_draws_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "_MOST_BYTES", 5000)
    with pytest.raises(ps.InputError, match="fewer draws"):
        fit_of("space").save(tmp_path / "fit.nc")
    assert not [*tmp_path.iterdir()]


def through_a_file(tree, folder):
    netcdf.write_document(tree, Path(folder, "tree.nc"), "test", 1)
    return netcdf.read_document(Path(folder, "tree.nc"), "test", 1)


def test_every_kind_of_column_survives(tmp_path):
    table = pd.DataFrame(
        {
            "text": ["NA", None, ""],
            "objects": pd.Series(["a", "b", "c"], dtype=object),
            "mixed": [1, "1", (2, "x")],
            "string": pd.array(["a", pd.NA, "é"], "string"),
            "nullable": pd.array([1, None, 3], "Int64"),
            "huge": np.array([2**63 + 1, 0, 1], np.uint64),
            "single": np.array([0.1, np.inf, np.nan], np.float32),
            "flag": [True, False, True],
            "ordered": pd.Categorical(["b", None, "a"], ["b", "unused", "a"], ordered=True),
            "cut": pd.cut([1, 5, 9], [0, 4, 10]),
            "when": pd.to_datetime(["2001-01-01", None, "2003-06-01"]),
            "zoned": pd.date_range("2001", periods=3, tz="Africa/Nairobi"),
            "day": [datetime.date(2001, 1, k) for k in (1, 2, 3)],
            "quarter": pd.period_range("2001Q1", periods=3, freq="Q"),
            "a b": 1.0,
            "a/b": 2.0,
            "row": 3.0,
            7: ["", "", ""],
        }
    )
    tables = {"é": table, "è": table[:0], "ê": table[1:], "ë": table.set_index(["objects", "flag"])}
    found = through_a_file(tables, tmp_path)
    for name, expected in tables.items():
        assert_frame_equal(found[name], expected, check_exact=True)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.text() | st.integers() | st.floats(allow_nan=False) | st.none(), max_size=4))
def test_any_labels_survive(tmp_path_factory, labels):
    tree = {"labels": pd.Index(labels, dtype=object), "values": {"$type": labels, 1: labels}}
    found = through_a_file(tree, tmp_path_factory.getbasetemp())
    assert repr(found["labels"].tolist()) == repr(labels)
    assert repr(found["values"]) == repr(tree["values"])
