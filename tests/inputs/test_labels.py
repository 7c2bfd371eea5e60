import unicodedata

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysummer as ps
from pysummer.inputs import labels


def match(values, names):
    return labels.match(pd.Series(values, name="region"), pd.Index(names)).tolist()


@given(st.lists(st.text(min_size=1).filter(str.strip), min_size=1, unique=True), st.randoms())
def test_exact_names_always_match_themselves(names, random):
    order = random.sample(range(len(names)), len(names))
    assert labels.locate([names[i] for i in order], names).tolist() == order


def test_case_space_and_unicode_form_are_ignored():
    assert match(
        [unicodedata.normalize("NFD", " SÃO TOMÉ "), "NA", "None", None], ["NA", "None", "São Tomé"]
    ) == [2, 0, 1, -1]


@pytest.mark.parametrize("code", [1001, 1001.0, "1001", "1001.0", "001001"])
def test_codes_match_however_they_were_read(code):
    assert match([code], ["01003", "01001"]) == match([code], [1003, 1001]) == [1]


@pytest.mark.parametrize(("value", "names"), [(1, ["1", "01"]), ("north", ["North", "NORTH"])])
def test_an_ambiguous_name_is_refused(value, names):
    with pytest.raises(ps.InputError, match="could be more than one region"):
        match([value], names)


def test_an_unknown_name_comes_with_its_nearest():
    with pytest.raises(ps.InputError, match=r"'nkhatabay' \(nearest: 'Nkhata Bay'\)"):
        match(["nkhatabay"], ["Nkhata Bay", "Zomba"])


def test_two_spellings_of_one_name_are_refused_without_a_map():
    with pytest.raises(ps.InputError, match="differ only in case"):
        labels.distinct(pd.Series(["North", "north "]))
