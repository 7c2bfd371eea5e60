import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysummer as ps
from pysummer.simulate import (
    ClusterSample,
    NonResponse,
    PoissonSample,
    Population,
    PostStratified,
    StratifiedSample,
    simulate_population,
)

UNITS = Population(
    pd.DataFrame(
        {
            "region": [*"aaaaaaabbbbb"],
            "village": [*"uuuvvwwuuvvv"],
            "size": [1, 2, 3, 40, 1, 2, 5, 1, 1, 2, 3, 4],
            "y": [0, 1] * 6,
            "id": range(12),
        }
    )
)
AGES = simulate_population(
    pd.DataFrame({"young": [10**6], "old": [10**6]}, ["a"]), {"young": 0.1, "old": 0.5}, seed=1
)


@pytest.mark.parametrize(
    ("design", "chances"),
    [
        (StratifiedSample({"b": 4, "a": 2}, strata_var="region"), [2 / 7] * 7 + [4 / 5] * 5),
        # The largest unit is certain, and the others share the remaining three.
        (PoissonSample(4, size_var="size"), np.minimum(UNITS.data["size"] * 3 / 25, 1)),
        (
            ClusterSample(1, cluster_var="village", per_cluster=2, strata_var="region"),
            [2 / 9] * 3 + [1 / 3] * 4 + [1 / 2] * 2 + [1 / 3] * 3,
        ),
    ],
)
def test_units_are_sampled_as_often_as_their_weights_say(design, chances):
    rng, chances, seen = np.random.default_rng(1), np.array(chances), np.zeros(12)
    for _ in range(1500):
        chosen = design.select(UNITS, UNITS.counts, rng)
        assert len(set(chosen.row)) == len(chosen.row)
        assert np.allclose(chosen.weight, 1 / chances[chosen.row])
        seen[chosen.row] += 1
    assert (np.abs(seen / 1500 - chances) <= 4 * np.sqrt(chances * (1 - chances) / 1500)).all()


@given(st.lists(st.integers(1, 30), min_size=4, max_size=4), st.integers(1, 70), st.integers(0, 99))
def test_counted_rows_are_sampled_without_replacement(counts, n, seed):
    kinds = pd.DataFrame({"region": [*"abab"], "y": [0, 0, 1, 1], "n": counts})
    people = Population(kinds, count_var="n")
    sample = StratifiedSample(n, strata_var="region").draw(people, seed)
    by_region = sample.groupby("region")
    assert by_region.size().tolist() == np.minimum(n, people.sizes).tolist()
    assert by_region["weight"].sum().tolist() == pytest.approx(people.sizes.tolist())
    assert (
        people.totals(["region", "y"]).sub(sample.value_counts(["region", "y"]), fill_value=0) >= 0
    ).all()


@pytest.mark.parametrize(("refill", "n"), [(False, 30_000), (True, 60_000)])
def test_non_response_biases_the_mean_and_post_stratification_mends_it(refill, n):
    shy = NonResponse(
        StratifiedSample(60_000), {"young": 0.2, "old": 0.8}, by="group", refill=refill
    )
    for design, mean in (shy, 0.2 * 0.1 + 0.8 * 0.5), (PostStratified(shy, "group"), 0.3):
        sample = design.draw(AGES, seed=1)
        assert len(sample) == pytest.approx(n, rel=0.02)
        assert sample["weight"].sum() == pytest.approx(2e6)
        assert np.average(sample["y"], weights=sample["weight"]) == pytest.approx(mean, abs=0.012)


def test_an_empty_post_stratum_is_named():
    design = NonResponse(StratifiedSample(50), {"young": 0, "old": 1}, by="group")
    with pytest.warns(ps.SummerWarning, match="Nobody was sampled in 'young'"):
        PostStratified(design, "group").draw(AGES, seed=1)


def test_a_populations_own_columns_are_not_taken_for_the_design():
    people = Population(UNITS.data.rename(columns={"village": "cluster", "size": "weight"}))
    sample = StratifiedSample(12).draw(people, seed=1)
    assert "cluster" not in sample
    assert sample["weight"].tolist() == [1] * 12
    assert sample["weight_population"].tolist() == people.data["weight"].tolist()


def test_a_seed_repeats_a_sample_and_clusters_are_labelled():
    design = ClusterSample(2, cluster_var="village", strata_var="region")
    first, second = (design.draw(UNITS, seed=5) for _ in range(2))
    pd.testing.assert_frame_equal(first, second)
    assert first.groupby("stratum")["cluster"].nunique().tolist() == [2, 2]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (StratifiedSample({"a": 2}, strata_var="region"), "no number for 'b'"),
        (StratifiedSample(0.1), "whole number"),
        (StratifiedSample(2, strata_var="regoin"), "Did you mean 'region'"),
        (PoissonSample(2, size_var="id"), "must be positive"),
        (NonResponse(StratifiedSample(2), 60), "from 0 to 1"),
    ],
)
def test_bad_designs_are_refused(design, message):
    with pytest.raises(ps.InputError, match=message):
        design.draw(UNITS)
