"""However the survey and the map were saved, the command gives the estimates of the clean files."""

import zipfile
from pathlib import Path

import pyreadstat
import pytest
import xlsxwriter

import pysummer as ps
from tests.cli.conftest import NAMES
from tests.cli.test_fit import FIT, assert_same, expected


def excel_export(table, path):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as book:
        sheet = book.add_worksheet()
        sums = ["Total", table["w"].sum(), table["y"].sum()]
        rows = [["Survey 2020"], [], list(table), *table.to_numpy().tolist(), sums, ["Source: us"]]
        for i, row in enumerate(rows):
            sheet.write_row(i, 0, row)


def labelled(write):
    def save(table, path):
        coded = table.assign(area=table["area"].map(NAMES.index) + 1, y=2 - table["y"])
        labels = {"area": dict(enumerate(NAMES, 1)), "y": {1: "Yes", 2: "No", 9: "Refused"}}
        write(coded, path, variable_value_labels=labels)

    return save


FORMS = {
    "export.xlsx": excel_export,
    "labels.dta": labelled(pyreadstat.write_dta),
    "labels.sav": labelled(pyreadstat.write_sav),
    "transport.xpt": pyreadstat.write_xport,
    "table.parquet": lambda table, path: table.to_parquet(path),
    "table.rds": ps.write_rds,
    "windows.csv": lambda table, path: table.to_csv(
        path, sep=";", decimal=",", encoding="cp1252", index=False
    ),
    "unicode.txt": lambda table, path: table.to_csv(path, sep="\t", encoding="utf-16", index=False),
    "table.csv.gz": lambda table, path: table.to_csv(path),
    "table.csv.zip": lambda table, path: table.to_csv(path, index=False),
}


@pytest.fixture(scope="module")
def clean(survey, geo):
    return expected(survey, geo)


@pytest.mark.parametrize("name", FORMS)
def test_each_form_of_the_survey(run, survey, clean, name):
    FORMS[name](survey[["area", "w", "y"]], name)
    assert run(f"{FIT.replace('survey.csv', name)} --response y").errors == []
    assert_same(clean)


def test_a_shapefile_in_a_folder_of_an_archive(run, geo, clean):
    geo.to_file("areas.shp")
    with zipfile.ZipFile("map.zip", "w") as archive:
        archive.writestr("readme.txt", "Boundaries")
        for part in Path().glob("areas.*"):
            archive.write(part, f"Admin 2/{part}")
            archive.writestr(f"__MACOSX/Admin 2/._{part}", b"\0\5")
    assert run(f"{FIT} --response y --map map.zip").errors == []
    assert_same(clean)
