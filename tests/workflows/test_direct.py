import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import pysummer as ps
from tests.cases import PERIODS
from tests.graphs import grid
from tests.shared import data, reference
from tests.simulated import survey

DATA = survey(grid(2, 2))


def test_a_prevalence_matches_r():
    found = ps.get_direct(
        data("demo_survey.csv"),
        response_var="tobacco.use",
        weight_var="weights",
        strata_var="strata",
        cluster_var="~clustid+id",
    )
    assert found.columns.tolist() == reference("mortality/births_direct").columns.tolist()
    assert found["region"][0] == "All"
    expected = reference("design/demo_survey").set_index("domain").loc[found["region"][1:]]
    p, se = expected["mean"], expected["mean_se"] / (expected["mean"] * (1 - expected["mean"]))
    assert_allclose(found["mean"][1:], p, rtol=1e-9)
    assert_allclose(found["upper"][1:], expit(np.log(p / (1 - p)) + 1.959964 * se), rtol=1e-6)


def test_a_mean_over_time():
    found = ps.get_direct(DATA, response_var="height", weight_var="w", time_var="year")
    design = ps.SurveyDesign(DATA, "w")
    expected = pd.concat(
        [design.mean("height", by="year"), design.mean("height", by=["region", "year"])]
    )
    assert found["years"].tolist() == expected["year"].tolist()
    assert_allclose(found[["mean", "lower", "upper"]], expected[["estimate", "lower", "upper"]])
    assert found["logit_est"].isna().all()


def test_coded_answers_are_not_averaged():
    with pytest.raises(ps.InputError, match="it has 1, 2"):
        ps.get_direct(DATA.eval("y = y + 1"), response_var="y", weight_var="w")


def test_mortality_matches_r():
    births = data("demo_births.csv.gz").query("survey == 2011")
    found = ps.get_direct(births, PERIODS[:-1], cluster_var="~clustid+id", weight_var="weights")
    expected = reference("mortality/direct").query("surveyyears == 2011")
    assert_allclose(found[["mean", "var_est"]], expected[["mean", "var_est"]], rtol=1e-5)
