"""What a survey's design may change in a fit, and what it may not."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysummer as ps
from tests.workflows.test_generic import DATA, assert_same, fit_of

# Simulated: each region is a stratum of four clusters.
NESTED = DATA.assign(psu=DATA.groupby("region").cumcount() % 4)
DESIGN = {"strata_var": "region", "cluster_var": "psu"}


def test_cluster_numbers_may_restart_in_each_stratum():
    unique = NESTED.assign(psu=NESTED.groupby(["region", "psu"]).ngroup())
    assert_same(fit_of(NESTED, **DESIGN), fit_of(unique, **DESIGN))


@pytest.mark.filterwarnings("ignore:The effective sample size")
def test_the_summary_tells_two_choices_of_strata_apart():
    data = NESTED.assign(fine=NESTED["region"] + (NESTED["psu"] // 2).astype(str))
    coarse, fine = fit_of(data, **DESIGN), fit_of(data, strata_var="fine", cluster_var="psu")
    assert "6 strata, 24 PSUs" in str(coarse)
    assert "12 strata, 24 PSUs" in str(fine)
    assert_allclose(fine.estimates["direct"], coarse.estimates["direct"])
    assert not fine.estimates["direct_se"].equals(coarse.estimates["direct_se"])


@pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")
@pytest.mark.parametrize("rule", ["adjust", "average", "remove", "certainty"])
def test_the_rule_for_a_lonely_psu_leaves_the_estimate_alone(rule):
    data = NESTED.query("region != 'r00' or psu == 0")
    design = ps.SurveyDesign(data, "w", "region", "psu", nest=True, lonely_psu=rule)
    assert_allclose(design.mean("y")["estimate"], data["w"] @ data["y"] / data["w"].sum())


def test_a_second_call_on_a_design_gives_the_same_result():
    design = ps.SurveyDesign(NESTED, "w", "region", "psu", nest=True)
    first = design.mean("y", by="region")
    design.total("height", by="year")
    pd.testing.assert_frame_equal(design.mean("y", by="region"), first)


def test_a_constant_covariate_is_named():
    constant = pd.DataFrame({"region": DATA["region"].unique(), "same": 3.0})
    with pytest.warns(ps.SummerWarning, match="'same'.* constant"):
        fit = fit_of(X=constant)
    assert_allclose(fit.estimates["mean"], fit_of().estimates["mean"], atol=1e-3)
