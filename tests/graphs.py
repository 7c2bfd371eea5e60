"""Small maps for tests, and the dense textbook form of their ICAR covariance."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tests.shared import reference


def labelled(matrix):
    names = [f"r{i:02d}" for i in range(len(matrix))]
    return pd.DataFrame(np.asarray(matrix, dtype=int), index=names, columns=names)


def grid(rows, columns, islands=0):
    """A rook lattice, followed by some islands."""
    path = [np.eye(n, k=1) + np.eye(n, k=-1) for n in (rows, columns)]
    lattice = np.kron(path[0], np.eye(columns)) + np.kron(np.eye(rows), path[1])
    return labelled(np.pad(lattice, (0, islands)))


def random_map(rng, n, density=0.25):
    """Any graph: it may have islands and several pieces, and has at least one edge."""
    upper = np.triu(rng.random((n, n)) < density, 1)
    upper[0, 1] = True
    return labelled(upper | upper.T)


def reference_map(name, labels):
    """The adjacency that R found, as a DataFrame in the order of `labels`."""
    edges, labels = reference(f"graph/{name}.edges"), pd.Index(labels)
    matrix = np.zeros((len(labels),) * 2, dtype=np.int8)
    matrix[labels.get_indexer(edges["a"]), labels.get_indexer(edges["b"])] = 1
    return pd.DataFrame(matrix + matrix.T, index=labels, columns=labels)


def csr(amat):
    return sparse.csr_array(amat.to_numpy(dtype=float))


def scaled_inverse(precision):
    inverse = np.linalg.pinv(precision, hermitian=True, rtol=1e-11)
    return inverse / np.exp(np.log(np.diag(inverse)).mean())


def icar_covariance(amat):
    adjacency = amat.to_numpy(dtype=float)
    covariance = np.eye(len(adjacency))
    n_pieces, piece = connected_components(adjacency)
    for members in (np.flatnonzero(piece == k) for k in range(n_pieces)):
        if len(members) > 1:
            part = adjacency[np.ix_(members, members)]
            covariance[np.ix_(members, members)] = scaled_inverse(np.diag(part.sum(1)) - part)
    return covariance


def walk_covariance(n, order):
    differences = np.diff(np.eye(n), order, axis=0)
    return scaled_inverse(differences.T @ differences)
