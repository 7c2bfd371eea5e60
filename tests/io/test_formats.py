import gzip
import zipfile
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

import pysummer as ps
from pysummer.io.write import write_table
from tests.io.test_text import CSV, TABLE, TABS

pytestmark = pytest.mark.filterwarnings("error::pysummer.SummerWarning")
WRITERS = {
    "t.xlsx": write_table,
    "t.dta": pyreadstat.write_dta,
    "old.dta": lambda table, path: table.to_stata(path, version=114, write_index=False),
    "t.sav": pyreadstat.write_sav,
    "t.xpt": pyreadstat.write_xport,
    "t.parquet": lambda table, path: table.set_index("region").to_parquet(path),
    "t.feather": pd.DataFrame.to_feather,
    "t.rds": ps.write_rds,
    "text.xls": lambda _, path: path.write_text(TABS, encoding="utf-8"),
}


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)
    return path


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_plain_gzipped_zipped_and_cut_short(tmp_path, name):
    path = tmp_path / name.upper()
    WRITERS[name](TABLE, path)
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(path.read_bytes()))
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.write(path, f"data/{name}")
        archive.writestr("README.txt", "About the survey")
        archive.writestr(f"__MACOSX/data/._{name}", "")
    for file in (path, tmp_path / f"{name}.gz", tmp_path / "t.zip"):
        pd.testing.assert_frame_equal(ps.read_table(file), TABLE)
    chosen = ps.read_table(path, columns=["Y", "fips"], text="y", na_values="53033")
    assert chosen.fillna("-").to_numpy().tolist()[1:3] == [["1", "06037"], ["1", "-"]]
    path.write_bytes(path.read_bytes()[:36])
    with pytest.raises(ps.InputError, match=path.name):
        ps.read_table(path)


def test_sas():
    table = ps.read_table(Path(__file__).parent / "r_files/survey.sas7bdat.gz")
    assert table.iloc[0].tolist() == ["01001", 1.5]
    assert table.iloc[1].isna().all()


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels(tmp_path, write):
    path = tmp_path / "births.data"
    codes = pd.DataFrame({"v022": [3, 1, 2], "b5": [1, 0, None], "age": [20, 98, 31]})
    labels = {
        "v022": {1: "urban", 2: "rural", 3: "urban"},
        "b5": {0: "no", 1: "yes", 8: "no answer", 9: "no answer"},
        "age": {98: "don't know"},
    }
    write(codes, path, variable_value_labels=labels)
    table = ps.read_table(path)
    assert table["v022"].tolist() == ["urban (3)", "urban (1)", "rural"]
    assert table["b5"].cat.codes.tolist() == [1, 0, -1]
    assert table["b5"].cat.categories.tolist() == ["no", "yes"]
    assert table["age"].tolist() == [20, 98, 31]
    pd.testing.assert_frame_equal(ps.read_table(path, value_labels=False), codes)


def test_missing_values_that_spss_declares(tmp_path):
    pyreadstat.write_sav(pd.DataFrame({"y": [1, 9]}), tmp_path / "t.sav", missing_ranges={"y": [9]})
    assert ps.read_table(tmp_path / "t.sav")["y"].isna().tolist() == [False, True]


def test_sheets(tmp_path):
    first = [["A title"], [], [None, "code", "w"], [None, "01", 1.234], [], [None, 2, "2,5"]]
    path = workbook(tmp_path / "t.xlsx", notes=[["Read me"], ["please"]], data=first)
    assert ps.read_table(path, decimal=",").to_dict("list") == {
        "code": ["01", "2"],
        "w": [1.234, 2.5],
    }
    path = workbook(tmp_path / "t.xlsx", one=[["a", "b"], [1, 2]], two=[["c", "d"], [3, 4]])
    with pytest.raises(ps.InputError, match=r"'one', 'two'\. Choose with sheet="):
        ps.read_table(path)
    assert ps.read_table(path, sheet="Two").iloc[0].tolist() == [3, 4]
    assert ps.read_table(path, columns="d").iloc[0].tolist() == [4]


def test_a_merged_name_belongs_to_all_its_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["region", "y"])
        sheet.merge_range(1, 0, 2, 0, "North")
        sheet.write_column(1, 1, [0, 1])
    assert ps.read_table(tmp_path / "t.xlsx")["region"].tolist() == ["North", "North"]


def test_an_archive_of_several_tables(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("2020/a.csv", CSV)
        archive.writestr("2021/b.csv", "x\n1\n")
    with pytest.raises(ps.InputError, match="member="):
        ps.read_table(tmp_path / "t.zip")
    pd.testing.assert_frame_equal(ps.read_table(tmp_path / "t.zip", member="a.csv"), TABLE)
    pd.testing.assert_frame_equal(ps.read_table(tmp_path / "t.zip", member="a"), TABLE)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("absent.csv", {}, "There is no file"),
        (".", {}, "is a folder"),
        ("t.csv", {"sheet": "a"}, "is for workbooks"),
        ("t.csv", {"member": "a"}, "is for zip archives"),
        ("t.csv", {"encoding": "klingon"}, "is unknown"),
        ("t.csv", {"sep": ";;"}, "one character"),
        ("t.csv", {"header_row": 99}, "is empty"),
    ],
)
def test_bad_arguments(tmp_path, name, options, message):
    (tmp_path / "t.csv").write_text(CSV, encoding="utf-8")
    with pytest.raises(ps.InputError, match=message):
        ps.read_table(tmp_path / name, **options)
