"""The regions of the data find their own shapes on the map, or the command stops."""

import re

import pandas as pd
import pytest

from tests.cli.test_fit import FIT, assert_same, expected, written


@pytest.fixture
def coded(folder, survey, geo):
    """Regions as codes that run against the map's own numbering."""
    codes = dict(zip(geo["name"], range(6, 0, -1), strict=True))
    survey.assign(area=survey["area"].map(codes)).to_csv("survey.csv", index=False)
    numbered = geo.assign(OBJECTID=range(1, 7))
    (folder / "map.geojson").write_text(numbered.to_json(), encoding="utf-8")
    return codes


def test_codes_are_not_matched_to_the_numbers_of_the_shapes(run, coded):
    result = run(f"{FIT} --response y")
    assert result.status == 2
    assert "--map-id OBJECTID" in result.err
    assert run(f"{FIT} --response y --map-id OBJECTID").status == 0


def test_codes_in_columns_of_one_name_need_no_option(run, folder, coded, survey, geo):
    same = geo.assign(AREA=geo["name"].map(coded))
    (folder / "map.geojson").write_text(same.to_json(), encoding="utf-8")
    assert run(f"{FIT} --response y").status == 0
    assert written()["mean"].tolist() == pytest.approx(expected(survey, geo).estimates["mean"])


def test_codes_take_the_names_in_a_rename_file(run, coded, survey, geo):
    pd.DataFrame({"code": coded.values(), "name": list(coded)}).to_csv("names.csv", index=False)
    result = run(f"{FIT} --response y --rename names.csv")
    assert (result.status, result.err) == (0, "")
    assert_same(expected(survey, geo))


def test_only_the_misspelt_names_need_renaming(run, folder, survey, geo):
    survey.replace({"area": {"São Tomé": "Sao Tome"}}).to_csv("survey.csv", index=False)
    assert re.search("nearest: 'São Tomé'.* --rename", run(f"{FIT} --response y").err)
    (folder / "names.csv").write_text("old,new\nSao Tome,São Tomé\n", encoding="utf-8")
    assert run(f"{FIT} --response y --rename names.csv").errors == []
    assert_same(expected(survey, geo))
