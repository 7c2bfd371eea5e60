import numpy as np
import pytest

import pysummer as ps
from pysummer.model.structures import Structure
from tests.graphs import grid, icar_covariance, walk_covariance

pytestmark = pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")
AMAT = grid(2, 2, islands=3)
AMAT.iloc[4, 5] = AMAT.iloc[5, 4] = 1


def assert_covariance(draws, expected):
    sd = np.sqrt(np.diag(expected))
    assert (
        np.abs((draws.T @ draws / len(draws) - expected) / np.outer(sd, sd)).max()
        < 7 / len(draws) ** 0.5
    )


def test_space():
    draws = ps.rst(20_000, "s", amat=AMAT, seed=1)
    assert draws.columns.tolist() == AMAT.index.tolist()
    assert_covariance(draws.to_numpy(), icar_covariance(AMAT))
    assert np.abs(draws.iloc[:, :4].sum(axis=1)).max() < 1e-12
    assert np.abs(draws.iloc[:, 4:6].sum(axis=1)).max() < 1e-12


@pytest.mark.parametrize("order", [1, 2])
def test_time_and_space_time(order):
    walk = walk_covariance(6, order)
    assert_covariance(ps.rst(20_000, "t", type_t=f"RW{order}", n_t=6, seed=1).to_numpy(), walk)
    draws = ps.rst(20_000, "st", type_t=f"RW{order}", amat=AMAT, n_t=6, seed=1)
    assert draws.dims == ("draw", "region", "time")
    assert_covariance(draws.to_numpy().reshape(20_000, -1), np.kron(icar_covariance(AMAT), walk))
    assert np.abs(draws.sum("time")).max() < 1e-12
    assert np.abs(draws[:, :4].sum("region")).max() < 1e-12


def test_unscaled():
    amat = grid(2, 3)
    laplacian = np.diag(amat.sum()) - amat.to_numpy()
    assert_covariance(
        ps.rst(20_000, amat=amat, scale_model=False, seed=1).to_numpy(), np.linalg.pinv(laplacian)
    )
    with pytest.raises(ps.InputError, match="islands 'r06'"):
        ps.rst(amat=AMAT, scale_model=False)


def test_a_big_map_needs_no_dense_algebra(monkeypatch):
    monkeypatch.setattr(
        Structure, "spectrum", property(lambda s: (np.ones(1), np.eye(1)) if s.n == 1 else 1 / 0)
    )
    amat = grid(21, 21, islands=1)
    draws = ps.rst(6000, amat=amat, seed=1)
    assert_covariance(draws.to_numpy(), icar_covariance(amat))
    assert np.abs(draws.iloc[:, :-1].sum(axis=1)).max() < 1e-9
    assert draws.equals(ps.rst(6000, amat=amat, seed=1))
