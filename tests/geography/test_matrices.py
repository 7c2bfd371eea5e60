import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysummer as ps
from pysummer.geography.matrices import as_graph, from_pairs, to_frame
from tests.geography.drawn import edges, grid

NAMES = ["b", "NA", "a"]


def path(**changes):
    amat = pd.DataFrame([[0, 1, 0], [1, 0, 1], [0, 1, 0]], NAMES, NAMES, dtype=object)
    for cell, value in changes.items():
        amat.loc[tuple(cell.split("_"))] = value
    return amat


@given(st.integers(1, 9), st.integers(0, 999), st.sampled_from([int, bool, "Int64", "rows"]))
def test_any_order_and_any_coding_give_the_same_graph(n, seed, coding):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.random((n, n)) < 0.4, 1)
    truth = (upper | upper.T).astype(float)
    names = [f"r{k}" for k in rng.permutation(n)]
    amat = pd.DataFrame(truth, names, names).iloc[:, rng.permutation(n)]
    if coding == "rows":
        amat = amat.div(amat.sum(axis=1).clip(lower=1), axis=0).round(2)
    graph = as_graph(amat if coding == "rows" else amat.astype(coding))
    assert list(graph.labels) == names
    np.testing.assert_array_equal(graph.matrix.toarray(), truth)
    assert graph.matrix.has_sorted_indices
    assert graph.matrix.nnz == truth.sum()


def test_codes_that_became_numbers_on_one_axis_keep_their_text():
    amat = pd.DataFrame([[1, 0], [0, 1]], index=[1001, 1003], columns=["01003", "01001"])
    assert list(as_graph(amat).labels) == ["01001", "01003"]
    assert edges(amat) == edges(amat.T) == {("01001", "01003")}


@pytest.mark.parametrize(
    ("amat", "message"),
    [
        (path(a_b=1), "not symmetric: 'a' has the neighbour 'b'"),
        (path(b_NA=2.5, NA_b=2.5), "weight 2.5 for 'b' and 'NA'"),
        (path(NA_b=0.3, NA_a=0.7), "weight 0.3 for 'NA' and 'b'"),
        (path(b_NA=-1, NA_b=-1), "weight -1"),
        (path(a_a=1), "'a' its own neighbour"),
        (path(a_b=None), "missing for 'a' and 'b'"),
        (path(a_b="x"), "text"),
        (path().to_numpy(), "no region names"),
        (pd.DataFrame(path().to_numpy()), "no region names on its rows and columns"),
        (path().reset_index(), "make it the index"),
        (path().rename(columns={"a": "z"}), "only its rows have 'a' and only its columns 'z'"),
        (path().rename(index={"a": "b"}), "several rows for 'b'"),
        (path().rename(index={"NA": None}), "called NA"),
        (grid(2, 1), "Pass it as geo="),
        ("amat.csv", "got str"),
    ],
)
def test_bad_matrices(amat, message):
    with pytest.raises(ps.InputError, match=message):
        as_graph(amat)


@pytest.mark.filterwarnings("ignore")
def test_libpysal_agrees_and_its_objects_are_accepted():
    from libpysal.graph import Graph

    geo = grid(5, 3).drop(index=[9, 10, 11, 13]).sample(frac=1, random_state=1)
    theirs = Graph.build_contiguity(geo.set_index("name"), rook=True)
    ours = ps.get_amat(geo, "name", sparse=True)
    assert ours == theirs
    assert set(ours.isolates) == {"r4_0", "r4_2"}
    dense = ps.get_amat(geo, "name")
    np.testing.assert_array_equal(ours.sparse.toarray(), dense)
    weights = theirs.to_W()
    weights.transform = "r"
    for amat in (theirs, theirs.transform("r"), theirs.to_W(), weights):
        assert to_frame(as_graph(amat)).loc[dense.index, dense.columns].equals(dense)
    with pytest.raises(ps.InputError, match="not symmetric"):
        as_graph(Graph.from_dicts({"a": ["b"], "b": ["c"], "c": ["b"]}))


def test_a_table_too_big_is_refused_with_its_size():
    graph = from_pairs(pd.Index(np.arange(60_000)), np.array([[0], [1]]))
    with pytest.raises(ps.InputError, match=r"3\.6 GB.*sparse=True"):
        to_frame(graph)
