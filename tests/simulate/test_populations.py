import pandas as pd
import pytest
from scipy.special import expit, logit

import pysummer as ps
from pysummer.simulate import Population, simulate_map, simulate_population


def test_counted_rows_stand_for_their_units():
    kinds = pd.DataFrame({"region": [*"bbaa"], "y": ["no", "yes"] * 2, "n": [7, 3, 1, 4]})
    units = kinds.loc[kinds.index.repeat(kinds["n"])]
    for population in Population(kinds, count_var="n"), Population(units):
        assert population.truth.to_dict() == {"a": 0.8, "b": 0.3}
        assert population.sizes.to_dict() == {"a": 5, "b": 10}
    assert kinds["y"].tolist() == ["no", "yes"] * 2


def test_prevalences_and_effects_are_matched_by_name():
    sizes = pd.DataFrame({"young": [10**7, 10**7], "old": [3 * 10**7, 10**7]}, ["z", "a"])
    people = simulate_population(sizes, {"old": 0.3, "young": 0.1}, effect={"a": 1, "z": 0}, seed=1)
    expected = {"z": 0.25, "a": expit(logit([0.1, 0.3]) + 1).mean()}
    assert people.truth.to_dict() == pytest.approx(expected, abs=5e-4)


def test_a_marker_has_its_two_rates_and_leaves_the_truth_alone():
    people = simulate_population({"a": 10**6, "b": 10**6}, 0.2, seed=1)
    marked = people.with_marker("z", in_cases=0.8, in_others=0.1, seed=2)
    pd.testing.assert_series_equal(marked.truth, people.truth)
    counts = marked.totals(["y", "z"]).unstack()
    assert (counts[1] / counts.sum(axis=1)).tolist() == pytest.approx([0.1, 0.8], abs=0.003)


def test_a_simulated_map_tiles_its_rectangle_in_one_piece():
    geo = simulate_map(80, seed=3)
    amat = ps.get_amat(geo, "region").to_numpy()
    assert geo.area.sum() == pytest.approx(6)
    touching = [
        [a is not b and a.intersection(b).length > 0 for b in geo.geometry] for a in geo.geometry
    ]
    assert (amat == touching).all()
    assert amat.sum(axis=1).min() >= 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Population({"region": [*"ab"], "y": [1, None]}), "known for everyone"),
        (lambda: Population({"region": ["a"], "y": [1], "n": [0.5]}, count_var="n"), "whole"),
        (lambda: Population({"area": ["a"], "y": [1]}), "no column 'region'"),
        (lambda: simulate_population({"a": 5, "b": 0}, 0.1), "Nobody lives in 'b'"),
        (lambda: simulate_population({"a": 5}, 10), "from 0 to 1"),
        (lambda: simulate_population({"a": 5}, 0.1, effect={"b": 1}), "no number for 'a'"),
        (lambda: simulate_population({"a": 5}, 0.1, effect=[1]), "dict or Series"),
    ],
)
def test_bad_populations_are_refused(make, message):
    with pytest.raises(ps.InputError, match=message):
        make()
