"""Objects in and out of R, checked on R's side as well as by the round trip."""

import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pysummer as ps
from pysummer.r import from_r, to_r
from tests.shared import unavailable

TABLE = pd.DataFrame(
    {
        "period": pd.Categorical(["00-04", None, "95-99"], ["95-99", "00-04", "05-09"], True),
        "name `x`": ["NA", None, "São Tomé"],
        "n": pd.array([1, None, 3], "Int64"),
        "yes": pd.array([True, None, False], "boolean"),
        "p": [0.1, np.nan, np.inf],
    }
)
AMAT = pd.DataFrame([[0, 1, 0], [1, 0, 0], [0, 0, 0]], [*"bac"], [*"bac"], dtype=float)


@pytest.fixture(scope="module")
def R():
    """Calls an R function, written as text, on R objects, and converts its result."""
    try:
        to_r(1)
    except ps.r.RMissingError as error:
        unavailable(str(error))
    from rpy2.robjects import r

    r("options(warn = -1)")
    return lambda function, *values: from_r(r(function)(*values))


def test_a_table_keeps_its_factors_and_missing_values(R):
    table = to_r(TABLE)
    classes = R("function(x) unname(sapply(x, function(v) class(v)[1]))", table)
    assert list(classes) == ["ordered", "character", "integer", "logical", "numeric"]
    assert R("function(x) all(is.na(x[2, ])) && !anyNA(x[-2, ]) && !is.nan(x$p[2])", table)
    assert list(R("function(x) levels(x$period)", table)) == ["95-99", "00-04", "05-09"]
    assert_frame_equal(from_r(table), TABLE)


def test_adjacency_in_every_form(R):
    assert R("function(x) is.matrix(x) && x['a', 'b'] == 1 && sum(x) == 2", to_r(AMAT))
    for function in ("identity", "function(x) Matrix::Matrix(x, sparse = TRUE)"):
        assert_frame_equal(R(function, to_r(AMAT)), AMAT)
    nb = "function() structure(list(2L, 1L, 0L), class = 'nb', region.id = c('b', 'a', 'c'))"
    assert_frame_equal(R(nb), AMAT)


@pytest.mark.parametrize(("kind", "name"), [("sf", "sf"), ("sp", "SpatialPolygonsDataFrame")])
def test_maps(R, kind, name):
    holed = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
    two = shapely.MultiPolygon([shapely.box(4, 0, 5, 1), shapely.box(6, 0, 7, 1)])
    geo = geopandas.GeoDataFrame({"name": ["NA", "b"]}, geometry=[holed, two], crs=32636)
    there = to_r(geo, map_class=kind)
    assert R("function(x) class(x)[1]", there) == name
    assert list(R("function(x) as.numeric(sf::st_area(sf::st_as_sf(x)))", there)) == [8, 2]
    back = from_r(there)
    assert back.geometry.geom_equals(geo.geometry).all()
    assert (back["name"].tolist(), back.crs.to_epsg()) == (["NA", "b"], 32636)


API = "function() {data(api, package = 'survey', envir = environment()); library(survey); %s}"
TWO_STAGE = "svydesign(~dnum + snum, fpc = ~fpc1 + fpc2, data = apiclus2)"
MEAN = "function(d) survey::svymean(~api00, d)"


@pytest.mark.parametrize(
    "design",
    [
        TWO_STAGE,
        "svydesign(~1, strata = ~stype, weights = ~pw, data = apistrat)",
        "as.svrepdesign(svydesign(~dnum, weights = ~pw, fpc = ~fpc, data = apiclus1))",
    ],
)
def test_designs_give_the_same_error_on_both_sides(R, design):
    from rpy2.robjects import r

    theirs = r(API % design)()
    ours, wanted = from_r(theirs), R(MEAN, theirs).to_numpy()
    assert_allclose(ours.mean("api00")[["estimate", "se"]], wanted, rtol=1e-9)
    assert_allclose(R(MEAN, to_r(ours)), wanted, rtol=1e-9)


@pytest.mark.parametrize(
    ("design", "reason"),
    [
        (f"subset({TWO_STAGE}, stype == 'H')", "has lost clusters"),
        (f"calibrate({TWO_STAGE}, ~1, 6194)", "is calibrated"),
    ],
)
def test_a_design_whose_errors_would_change_is_refused(R, design, reason):
    with pytest.raises(ps.InputError, match=reason):
        R(API % design)


def test_a_fit_and_its_draws(R):
    direct = pd.DataFrame({"region": [*"bac"], "p": [0.1, 0.2, 0.3], "v": 0.002})
    fit = ps.smooth_survey(
        direct_est=direct, response_var="p", direct_est_var="v", engine="laplace"
    )
    assert_frame_equal(R("function(x) x$estimates", to_r(fit)), fit.estimates)
    mean = R("function(x) mean(x[, 'b'])", to_r(fit.draws))
    assert mean == pytest.approx(float(fit.draws.sel(region="b").mean()))


def test_a_list_of_results_loses_only_its_code(R):
    made = "structure(list(smooth = data.frame(a = 1:2), f = y ~ x, CI = 0.9), class = 'result')"
    found = R(f"function() {made}")
    assert (found["smooth"]["a"].tolist(), found["f"], found["CI"]) == ([1, 2], None, 0.9)


def test_from_r_wants_an_r_object(R):
    with pytest.raises(ps.InputError, match="read_rdata"):
        from_r("estimates.rds")


def test_starting_r_leaves_the_library_path_of_child_processes_alone(R):
    script = (
        "import os, pysummer as ps; before = os.environ.get('LD_LIBRARY_PATH'); ps.r.to_r([1]); "
        "assert os.environ.get('LD_LIBRARY_PATH') == before"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
