"""Finding flat directions of the prior that the data do not pin down either."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from pysummer.model.model import Model


def undetermined(model: Model) -> np.ndarray | None:
    """Which estimates have an improper posterior; None if the posterior is proper."""
    flat = model.unstructured[:, model.unstructured_precision == 0]
    observed = sparse.csr_array(model.observed @ flat)
    sampling = model.sampling
    sides = sampling.open_side()
    side = np.trunc(sampling.by_site(sides) / sampling.by_site(np.ones(len(sides))))
    if _null_space(observed[side == 0]) is None:
        return None
    directions = _null_space(observed)
    if directions is None:
        directions = _separation(observed, side)
    if directions is None:
        return None
    moved = np.abs((model.targets @ flat)[: model.n_predictions] @ directions).max(axis=1)
    return moved > 1e-6 * moved.max()


def _null_space(design: sparse.csr_array) -> np.ndarray | None:
    if design.shape[1] == 0:
        return None
    gram = (design.T @ design).toarray()
    norm = np.sqrt(np.maximum(np.diag(gram), 1e-12))
    gram /= np.outer(norm, norm)
    root, failed = lapack.dpotrf(gram)
    if not failed and np.diag(root).min() > 1e-5:
        return None
    values, vectors = np.linalg.eigh(gram)
    null = vectors[:, values <= max(values[0], 1e-9)] / norm[:, None]
    return null / np.abs(null).max(axis=0)


def _separation(design: sparse.csr_array, side: np.ndarray) -> np.ndarray | None:
    """A direction along which no observation's likelihood ever falls."""
    from scipy.optimize import linprog

    outward = sparse.diags_array(side[side != 0]) @ design[side != 0]
    held = design[side == 0]
    best = linprog(
        -outward.sum(axis=0),
        A_ub=-outward,
        b_ub=np.zeros(outward.shape[0]),
        A_eq=held,
        b_eq=np.zeros(held.shape[0]),
        bounds=(-1, 1),
    )
    return best.x[:, None] if best.success and best.fun < -1e-6 else None
