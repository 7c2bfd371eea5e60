import csv
import gzip
import lzma
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysummer as ps
from pysummer.io.write import write_table
from tests import shared

pytestmark = pytest.mark.filterwarnings("error")
R_FILES = Path(__file__).parent / "r_files"
TABLE = pd.DataFrame(
    {
        "region": ["São Tomé", "NA", "None", "Côte, Est"],
        "fips": ["01001", "06037", "53033", "01001"],
        "y": [0, 1, 1, 0],
        "weight": [1234.5, 0.25, np.nan, 7.0],
    }
)
CSV = TABLE.to_csv(index=False, lineterminator="\n")
GERMAN = TABLE.to_csv(index=False, lineterminator="\n", sep=";", decimal=",")
TABS = TABLE.to_csv(index=False, lineterminator="\n", sep="\t")


@pytest.fixture
def read(tmp_path):
    def read(content, name="table.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return ps.read_table(tmp_path / name, **options)

    return read


SAME = {
    "plain": CSV,
    "mark": CSV.encode("utf-8-sig"),
    "utf-16": TABS.encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "windows lines": CSV.replace("\n", "\r\n"),
    "mac lines": CSV.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1234,5", "1.234,5"),
    "thousands spaces": GERMAN.replace("1234,5", "1\u00a0234,5"),
    "thousands commas": CSV.replace("1234.5", '"1,234.5"'),
    "declared separator": "sep=;\n" + GERMAN,
    "pipes": TABS.replace("\t", "|"),
    "all quoted": TABLE.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "spaces": CSV.replace(",", ", ").replace(",  Est", ", Est"),
    "title": "Survey, 2020\n\n" + CSV,
    "padded title": "Survey;;;\nExported;2020\n;;;\n" + GERMAN,
    "group names": "Place,,Answer,\n" + CSV,
    "empty rows": CSV.replace("\nNA", "\n\n,,,\n  \nNA") + ",,,\n\n",
    "empty column": CSV.replace("\n", ",\n"),
    "R's NA": CSV.replace("1,\n", "1,NA\n"),
    "Stata's dot": CSV.replace("1,\n", "1,.\n"),
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    "xz": lzma.compress(GERMAN.encode()),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_table(read, form):
    pd.testing.assert_frame_equal(read(SAME[form]), TABLE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.encode("cp1252"), "Windows-1252, which gives 'São'"),
        (CSV + "Total,,2,1241.75\n", "1 row of totals"),
        (CSV + "Total (n=4),,2,1241.75\n", "1 row of totals"),
        (CSV + "Total,,2,1241.75\nSource: a survey,,,\n", "2 rows of totals or notes"),
        (CSV + "\nSource: a survey\nProvisional\n", "2 rows of totals or notes"),
    ],
)
def test_forms_that_need_a_word_of_warning(read, content, message):
    with pytest.warns(ps.SummerWarning, match=message):
        pd.testing.assert_frame_equal(read(content), TABLE)


@pytest.mark.parametrize(
    ("content", "option", "expected"),
    [
        ("a,b\nx,1\nМосква,2\n".encode("cp1251"), {"encoding": "cp1251"}, ["Москва", 2]),
        ("a;b\nx;1.234\n", {"decimal": ","}, ["x", 1234]),
        ("a;b\nx;1,234\n", {"decimal": ","}, ["x", 1.234]),
        ('a,b\nx,"1,234"\n', {"decimal": "."}, ["x", 1234]),
        ('a,b\n"1,2",1.234\n', {"decimal": "."}, ["1,2", 1.234]),
        ("By,me\n\na,b\nx,1\n", {"header_row": 3}, ["x", 1]),
        ("Q1,Q2\nage,weight\n30,70\n40,80\n", {"header_row": 2}, [40, 80]),
        ("a,b,c\nx,1,2\nthe,end\n", {"footer_rows": 1}, ["x", 1, 2]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_resolves_it(read, content, option, expected):
    with pytest.raises(ps.InputError, match=f"{next(iter(option))}="):
        read(content)
    assert read(content, **option).iloc[-1].tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n ,\n", "is empty"),
        ("a,b\n", "no rows"),
        ("a,b\nx,1\nx,y,2\n" + "x,1\n" * 3, "Line 3 .* 3 fields"),
        ("a,b,c\nx,1,2\nx,1", "Line 3 .* 2 fields"),
        ("a,b\n1,2,5\n2,3,5\n", "Line 2 .* 3 fields"),
        ('a,b\n1,"x\n2,y\n3,z\n', "Line 2 .* quotation mark"),
        ('a,b\n1,"x\n2,"y\n3,z\n', "Line 2 .* quotation mark"),
        ("a\né\n".encode() + b"\xe9\n", "Line 3 .* not valid UTF-8"),
        ("<!DOCTYPE html><p>Sign in", "web page"),
        (bytes(range(256)), "neither text"),
        (gzip.compress(CSV.encode(), mtime=0)[:-20], "cut short"),
    ],
)
def test_a_damaged_file_is_explained(read, content, message):
    with pytest.raises(ps.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["01001", "NA"], ["01001", None]),
        (["NO", "NA"], ["NO", "NA"]),
        (["yes", "NA", "no"], ["yes", None, "no"]),
        (["TRUE", "NA", "FALSE"], [True, None, False]),
        (["NA", "NA"], [None, None]),
        (["NA", "None"], ["NA", "None"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["9007199254740993", "1"], ["9007199254740993", "1"]),
        (["1.234", "1e-3", "+2", "-Inf"], [1.234, 0.001, 2, -np.inf]),
        (["00-04", "95-99"], ["00-04", "95-99"]),
        (["2A", "21"], ["2A", "21"]),
        (["North", "Total"], ["North", "Total"]),
    ],
)
def test_what_a_column_holds(read, cells, expected):
    values = read("n,x\n" + "".join(f"{k + 1},{cell}\n" for k, cell in enumerate(cells)))["x"]
    assert [None if pd.isna(value) else value for value in values] == expected


def test_another_column_settles_the_decimal_mark(read):
    assert read("a;b\n1,234;0,5\n").iloc[0].tolist() == [1.234, 0.5]
    assert read("a;b\n1.234;1.000,5\n").iloc[0].tolist() == [1234, 1000.5]


def test_columns_text_and_na_values(read):
    table = read(
        "V001,w,Y\n10,1.234,-9\n11,2.345,1\n".replace(",", ";"),
        columns=["y", "v001"],
        text="v001",
        na_values=-9,
    )
    assert table.fillna(0).to_dict("list") == {"y": [0, 1], "v001": ["10", "11"]}
    with pytest.raises(ps.InputError, match="Did you mean 'weight'"):
        read(CSV, columns="wieght")
    with pytest.raises(ps.InputError, match="2 columns are named 'a'"):
        read("a,a\n1,2\n", columns="a")


@pytest.mark.parametrize("name", ["written.csv", "written2.csv", "written.txt"])
def test_in_files_from_r_quotes_tell_the_name_na_from_a_missing_name(name):
    table = ps.read_table(R_FILES / name)
    assert table["region"].fillna("-").tolist() == ["NA", "-", "São Tomé"]
    assert table.iloc[:, 1].fillna(0).tolist() in ([1, 0, 3], [0.5, 0, np.inf])


def test_the_real_survey_reads_as_pandas_reads_it():
    path = shared.shared_path("data/brfss.csv")
    pd.testing.assert_frame_equal(ps.read_table(path), pd.read_csv(path), rtol=1e-14)


labels = st.text("ab\"',;\t\n =<$é/", max_size=6).map(lambda text: f"x{text}x")


@given(st.lists(st.tuples(labels, st.floats(allow_nan=False)), min_size=1, max_size=6))
def test_what_is_written_is_read_back(tmp_path_factory, records):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    table = pd.DataFrame(records, columns=["region", "mean"])
    write_table(table, path)
    pd.testing.assert_frame_equal(ps.read_table(path), table, check_exact=True)


@pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")
@given(st.lists(st.sampled_from([*'a1.,;"\n\n \t', "NA", "Total"]), max_size=30))
def test_any_text_gives_a_table_or_a_specific_message(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces))
    cause = None
    try:
        assert len(ps.read_table(path)) > 0
    except ps.InputError as error:
        cause = error.__cause__
    assert cause is None


def test_sums_with_no_label_are_left_out_but_a_row_with_no_name_is_kept(read):
    body = "region,y,weight\n" + "a,1,2.5\n" * 6
    with pytest.warns(ps.SummerWarning, match="1 row of totals"):
        assert len(read(body + ",6,15\n")) == 6
    assert len(read(body + ",6,2.5\n")) == 7
