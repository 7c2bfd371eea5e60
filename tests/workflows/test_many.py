import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysummer as ps
from tests.graphs import grid
from tests.simulated import survey

AMAT = grid(2, 3)
DATA = survey(AMAT, size=120).assign(tall=lambda d: d["height"] > 1.75)
OPTIONS = {
    "amat": AMAT,
    "region_var": "region",
    "weight_var": "w",
    "cluster_var": "cluster",
    "engine": "laplace",
    "seed": 1,
}


def local_dask():
    distributed = pytest.importorskip("distributed")
    return distributed.Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )


@pytest.mark.parametrize(
    "start",
    [
        lambda: ThreadPoolExecutor(3),
        lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
        local_dask,
    ],
)
def test_workers_change_nothing_and_a_failure_loses_no_others(start):
    options = {"response_var": ["y", "height", "tall"], "by": "stratum", **OPTIONS}
    with pytest.warns(ps.SummerWarning, match="2 of 6 fits failed"):
        alone = ps.fit_many(DATA, **options)
    with start() as executor, pytest.warns(ps.SummerWarning, match="not coded 0/1"):
        shared = ps.fit_many(DATA, executor=executor, **options)
    assert list(shared) == [("y", 0), ("y", 1), ("tall", 0), ("tall", 1)]
    assert list(shared.failures) == [("height", 0), ("height", 1)]
    pd.testing.assert_frame_equal(alone.estimates, shared.estimates, check_exact=True)
    assert alone["tall", 1].draws.equals(shared["tall", 1].draws)


def test_a_subgroup_is_a_domain_of_the_whole_design():
    data = DATA.assign(group=DATA["cluster"] < 5)
    fit = ps.fit_many(data, response_var="y", by="group", **OPTIONS)[True]
    domains = ps.SurveyDesign(data, "w", ids="cluster").mean("y", by=["group", "region"])
    assert_allclose(fit.estimates["direct_se"], domains.query("group")["se"])


def test_each_fit_equals_a_single_one():
    fit = ps.fit_many(DATA, response_var=["y", "tall"], **OPTIONS)["tall"]
    assert fit.draws.equals(
        ps.fit_generic(DATA, response_var="tall", **{**OPTIONS, "seed": fit.seed}).draws
    )


def test_importing_is_light_and_the_laplace_engine_never_imports_pymc():
    script = """
import sys
import pysummer as ps
heavy = {"pymc", "pytensor", "arviz", "matplotlib", "geopandas", "rpy2"}
assert not (heavy | {"numpy", "pandas"}) & set(sys.modules)
data = {"region": [*"abc"] * 20, "y": [1, 0, 0, 0, 1] * 12}
fit = ps.fit_generic(data, response_var="y", region_var="region", weight_var=None, engine="laplace")
fit.rank(), fit.criteria, str(fit)
assert not heavy & set(sys.modules), heavy & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
