"""Reading lists of values, and rewording messages without touching the user's own words."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pysummer.cli.command import spread
from pysummer.cli.wording import offer, with_flags

FLAGS = ["--positive", "--missing", "--time", "--time-model", "--decimal", "--tolerance", "--map"]


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ('Use RW1 (time_model="rw1").', "Use RW1 (--time-model rw1)."),
        ("with decimal='.' or decimal=','.", "with --decimal '.' or --decimal ','."),
        ("get_amat(..., tolerance=1e-05) joins them.", "--tolerance 1e-05 joins them."),
        ("Besides positive=['1', 'not sure'], it", "Besides --positive 1 'not sure', it"),
        ("The map's value is missing; give time_var=.", "The map's value is missing; give --time."),
        ("Cannot read data/time_var.csv or time_var.csv.", None),
        ("No flag stands for ntrials=.", None),
    ],
)
def test_keywords_become_flags(message, reworded):
    offer(FLAGS)
    assert with_flags(message) == (reworded or message)


@given(st.lists(st.sampled_from(["time_var", "positive=1", " ", "missing=", "x"])).map("".join))
def test_quoted_values_are_left_alone(value):
    offer(FLAGS)
    assert with_flags(f"It has {value!r}; use positive=.") == f"It has {value!r}; use --positive."


def test_a_list_ends_at_a_flag_or_a_data_file(folder):
    words = ["--response=a", "b", "survey.csv", "--seed", "1", "--response", "c", "--", "d"]
    assert spread(words, {"--response": "COLUMN..."}) == [words[0], "--response", *words[1:]]
