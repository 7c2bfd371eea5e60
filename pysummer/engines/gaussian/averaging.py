"""From the Gaussian conditionals at many points to the marginals of the targets."""

import numpy as np

from pysummer.engines.gaussian.base import Sites
from pysummer.engines.gaussian.matching import Approximation
from pysummer.engines.gaussian.surface import Surface
from pysummer.engines.marginals import Mixture


def mix(surface: Surface, hyper: np.ndarray, sites: Sites, weights: np.ndarray) -> Mixture:
    """Average the conditional marginals at the rows of `hyper`."""
    solver = surface.solver
    skewed = not surface.model.sampling.is_gaussian
    # Skewness changes slowly with the hyperparameters; where it is dear, one point stands for all.
    everywhere = skewed and solver.covariance_cost < max(3 * solver.cost, 2e6)
    means, sds, skews = [], [], []
    for found in surface.revisit(hyper, sites):
        mean, variance = found.conditional.targets()
        means.append(mean)
        sds.append(np.sqrt(np.maximum(variance, 1e-200)))
        if everywhere:
            skews.append(_third_cumulants(found) / sds[-1] ** 3)
    sd, skewness = np.vstack(sds), np.vstack(skews) if everywhere else None
    if skewed and not everywhere:
        centre = [central_point(hyper, weights)]
        found = next(surface.revisit(hyper[centre], sites[np.array(centre)]))
        skewness = np.broadcast_to(_third_cumulants(found) / sd[centre] ** 3, sd.shape)
    return Mixture(weights, np.vstack(means), sd, skewness)


def central_point(hyper: np.ndarray, weights: np.ndarray) -> int:
    """The row nearest to the posterior mean."""
    gap = (hyper - weights @ hyper) ** 2
    return int(np.argmin((gap / np.maximum(weights @ gap, 1e-300)).sum(axis=1)))


def _third_cumulants(found: Approximation) -> np.ndarray:
    """To first order, each site passes its own on by the cube of its regression coefficient."""
    assert found.tilted is not None
    assert found.moments is not None
    return found.conditional.cubed_covariances(found.tilted.third / found.moments[1] ** 1.5)
