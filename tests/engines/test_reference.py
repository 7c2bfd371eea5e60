"""Every reference case, on the engines that must hold it."""

import pytest

from tests.cases import (
    CASES,
    EXACT,
    R_IN_SPACE,
    assert_close,
    distances,
    expected,
    fit_case,
    king_county,
)
from tests.exact import bym2_posterior
from tests.graphs import icar_covariance
from tests.shared import data, reference

IN_SPACE = [case for case in CASES if case.startswith(("generic", "survey")) and "time" not in case]
VIGNETTE = [
    f"mortality/{name}"
    for name in ("national_period", "national_yearly", "period_type4", "yearly_type4")
]
# INLA's default integration is off on this one; see test_covariates_case.
OFF_IN_R = "generic/covariates"


def assert_converged(fit):
    found = fit.diagnostics
    assert found["ok"]
    if fit.engine == "pymc":
        assert found["max_r_hat"] < 1.01
        assert found["min_ess_bulk"] > 1000
        assert found["divergences"] == 0


@pytest.mark.parametrize(
    ("case", "engine"),
    [(case, "laplace") for case in CASES if case != OFF_IN_R]
    + [(case, "pymc") for case in IN_SPACE + VIGNETTE if case != OFF_IN_R],
)
def test_case(case, engine):
    fit = fit_case(case, engine)
    assert_close(fit.estimates, *expected(case, engine))
    assert_converged(fit)


def exact_king_county(covariates):
    amat = king_county()
    direct = reference("generic/weighted.ht").set_index("region").loc[amat.index]
    x = data("king_county_covariates.csv").set_index("hracode").loc[amat.index, covariates]
    y, variance = direct["ht_est"].to_numpy(), direct["ht_variance"].to_numpy()
    return bym2_posterior(amat.index, icar_covariance(amat), y, variance, x)


def test_covariates_case():
    """The covariates leave the sd near 0, a tail that INLA's default grid does not reach.

    So the case is held to the exact tolerances, against a dense quadrature that itself reproduces
    an exact reference file.
    """
    assert_close(exact_king_county([]), reference("generic/weighted.exact"), (0.005, 0.005, 0.005))
    exact = exact_king_county(["college", "age"])
    assert distances(reference(OFF_IN_R), exact)["mean"] > R_IN_SPACE[0]
    for engine in EXACT:
        fit = fit_case(OFF_IN_R, engine)
        assert_close(fit.estimates, exact, EXACT[engine])
        assert_converged(fit)


@pytest.mark.parametrize("case", ["generic/weighted", "survey/island", "mortality/yearly_type2"])
def test_the_sparse_path_is_exact_too(case):
    fit = fit_case(case, "laplace", engine_options={"path": "sparse", "points": 512})
    assert_close(fit.estimates, *expected(case, "laplace"))


def test_the_yearly_type_1_interaction_does_not_vanish():
    sd = (
        fit_case("mortality/yearly_type1", "laplace")
        .parameters.set_index("parameter")
        .loc["sd_space_time"]
    )
    assert sd["median"] > 0.05
