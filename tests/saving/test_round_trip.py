"""A loaded fit answers as the fit that was saved."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray
from geopandas.testing import assert_geodataframe_equal
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from pandas.testing import assert_frame_equal

import pysummer as ps
from pysummer.posterior import saving
from tests.saving.kinds import KINDS, NAMES, fit_of, generic, geo, survey

pytestmark = pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")


@pytest.fixture
def reloaded(tmp_path):
    def reload(fit, **options):
        fit.save(tmp_path / "fit.nc", **options)
        return ps.load_fit(tmp_path / "fit.nc")

    return reload


def same(a, b):
    assert_frame_equal(a, b, check_exact=True)


def answer(function, *args, **options):
    try:
        return function(*args, **options)
    except ps.InputError:
        return pd.DataFrame({"refused": [True]})


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_fit_comes_back_the_same(kind, reloaded, tmp_path):
    fit = fit_of(kind)
    loaded = reloaded(fit)
    first = (tmp_path / "fit.nc").read_bytes()
    assert [*loaded.tables] == [*fit.tables]
    for name in ["estimates", "parameters", *fit.tables]:
        same(getattr(loaded, name), getattr(fit, name))
    xarray.testing.assert_identical(loaded.draws, fit.draws)
    assert_equal(loaded.diagnostics, fit.diagnostics)
    assert (str(loaded), loaded.ci, loaded.seed) == (str(fit), fit.ci, fit.seed)
    same(loaded.rank(), fit.rank())
    if fit.geo is None:
        assert loaded.geo is None
    else:
        assert_geodataframe_equal(loaded.geo, fit.geo)
    if fit.timeline is not None:
        same(loaded.timeline, fit.timeline)
        same(ps.get_smoothed(loaded), ps.get_smoothed(fit))
        assert_frame_equal(ps.get_smoothed(loaded, ci=0.8), ps.get_smoothed(fit, ci=0.8))
    for field, ci in [("space", None), ("time", 0.9), ("spacetime", None)]:
        same(answer(ps.get_diag, loaded, field, ci=ci), answer(ps.get_diag, fit, field, ci=ci))
    if fit.posterior is not None:
        assert_equal(loaded.criteria, fit.criteria)
        same(loaded.loo, fit.loo)
    reloaded(loaded)
    assert (tmp_path / "fit.nc").read_bytes() == first


@pytest.mark.parametrize(
    "names",
    [
        [1001, 1003, 7, 2**40, 5, 6],
        ["01001", "01003", "1", "nan", "None", " padded "],
        [1.5, 2.5, 3.0, 4.0, 5.0, 6.0],
        pd.Categorical(NAMES),
    ],
    ids=["integers", "codes", "floats", "categories"],
)
def test_labels_keep_their_type(names, reloaded):
    fit = generic(names)
    loaded = reloaded(fit)
    same(loaded.estimates, fit.estimates)
    same(loaded.exceedance(0.2), fit.exceedance(0.2))
    pd.testing.assert_index_equal(loaded.geo.index, fit.geo.index)


def test_effects_are_the_quantiles_of_their_draws(reloaded):
    fit = fit_of("no_map")
    draws = fit.to_arviz().posterior
    effects = np.log(draws["estimate"] / (1 - draws["estimate"])) - draws["beta"][..., 0]
    found = ps.get_diag(reloaded(fit), ci=0.8)[["lower", "median", "upper"]]
    assert_allclose(found.T, np.quantile(effects[0], [0.1, 0.5, 0.9], axis=0), atol=1e-9)


def test_levels_that_were_not_saved(reloaded):
    fit = fit_of("periods")
    loaded = reloaded(fit)
    lower = ps.get_smoothed(loaded, ci=0.7)["lower"]
    assert_allclose(lower, fit.draws.quantile(0.15, "draw").T.to_numpy().ravel())
    with pytest.raises(ps.InputError, match=r"only at ci=0.5, 0.8, 0.9, 0.95, 0.99\. "):
        ps.get_diag(loaded, ci=0.7)


def test_other_levels_keep_a_census_value_and_the_layout(reloaded):
    for fit in fit_of("census"), reloaded(fit_of("census")):
        rows = ps.get_smoothed(fit, ci=0.8).query("region == '$a$'")
        own = survey().query("region == '$a$'").groupby("year")["y"].mean()
        assert_allclose(rows[["lower", "median", "upper"]].T, [own] * 3)
    found = ps.get_smoothed(reloaded(fit_of("cluster")), ci=0.7)
    assert_frame_equal(found, ps.get_smoothed(fit_of("cluster"), ci=0.7))


def test_plots_are_the_same(reloaded):
    fit = fit_of("yearly")
    loaded = reloaded(fit)
    for plot in ps.map_plot, ps.trend_plot:
        same(plot(loaded).data, plot(fit).data)


def test_loaded_fits_are_compared_like_live_ones(reloaded):
    a, b = fit_of("space"), fit_of("no_map")
    same(ps.compare([reloaded(a), reloaded(b)]), ps.compare([a, b]))
    same(ps.compare([a, reloaded(b)]), ps.compare([a, b]))
    with pytest.raises(ps.InputError, match="different scales"):
        ps.compare([reloaded(a), fit_of("binomial")])
    with pytest.raises(ps.InputError, match="different data"):
        ps.compare([reloaded(a), generic(data=survey()[1:])])


def test_slow_criteria_are_saved_only_if_known(reloaded, monkeypatch):
    monkeypatch.setattr(saving, "_MOST_LOG_DENSITIES", 10)
    fit = generic()
    with pytest.raises(ps.InputError, match=r"read fit\.criteria before saving"):
        ps.compare([reloaded(fit), fit_of("no_map")])
    known = fit.criteria
    assert reloaded(fit).criteria == known


def test_chains_and_sampler_statistics_reach_arviz(reloaded):
    fit = generic(engine="pymc", engine_options={"chains": 2, "tune": 50})
    live, loaded = fit.to_arviz(), reloaded(fit).to_arviz()
    assert loaded.posterior["estimate"].shape == (2, 100, 6)
    for group in "posterior", "sample_stats":
        assert [*loaded[group].data_vars] == [*live[group].data_vars]
        for name in live[group].data_vars:
            assert_array_equal(loaded[group][name], live[group][name], strict=True)


def test_what_needs_the_model_says_so(reloaded):
    loaded = reloaded(fit_of("space"))
    with pytest.raises(ps.InputError, match=r"to_pymc needs the fitted model.*seed=1"):
        loaded.to_pymc()
    # A fit derived from a loaded one must not answer with its parent's results.
    with pytest.raises(ps.InputError, match="holds only its results"):
        ps.get_diag(dataclasses.replace(loaded))


def test_a_loaded_fit_can_go_to_a_worker_and_outlives_its_file(reloaded, tmp_path):
    loaded = reloaded(fit_of("space"))
    (tmp_path / "fit.nc").unlink()
    copy = pickle.loads(pickle.dumps(loaded))
    assert (copy.draws.shape, copy.geo.index.tolist()) == ((200, 6), NAMES)


def test_a_map_can_be_added_and_one_that_does_not_match_loses_nothing_else(reloaded):
    assert reloaded(fit_of("no_map"), geo=geo()).geo.index.tolist() == NAMES
    with pytest.raises(ps.InputError, match="no shape named 'São Tomé'"):
        reloaded(fit_of("no_map"), geo=geo()[:5])
    fit = dataclasses.replace(
        fit_of("space"), map_source=lambda: geo([*"abcdef"]).set_index("name")
    )
    with pytest.warns(ps.SummerWarning, match="The map is left out"):
        assert reloaded(fit).geo is None
