"""A fit's draws as ArviZ wants them."""

from typing import Any

import numpy as np
import xarray

from pysummer.engines import predictive
from pysummer.engines.posterior import Posterior
from pysummer.engines.pymc import versions


def inference_data(draws: xarray.DataArray, posterior: Posterior | None) -> Any:
    """See `Fit.to_arviz`. Independent draws make up a single chain."""
    chains = 1 if posterior is None else posterior.chains

    def chained(values: np.ndarray) -> np.ndarray:
        return np.array(values).reshape(chains, -1, *values.shape[1:])

    labelled = [str(name) for name in draws.dims[1:]]
    coords: dict[str, Any] = {name: draws[name].to_numpy() for name in labelled}
    dims = {"estimate": labelled}
    groups = {"posterior": {"estimate": chained(draws.to_numpy())}}
    if posterior is not None:
        model = posterior.model
        coords["coefficient"], dims["beta"] = list(model.fixed.names), ["coefficient"]
        groups["posterior"]["beta"] = chained(posterior.draws.targets[:, model.n_predictions :])
        for name, values in zip(model.hyperparameters, posterior.draws.hyper.T, strict=True):
            groups["posterior"][name] = chained(values)
        dims["y"] = ["observation"]
        groups["log_likelihood"] = {"y": chained(predictive.log_likelihood(posterior)[0])}
        groups["observed_data"] = {"y": model.sampling.y}
        if posterior.sample_stats:
            groups["sample_stats"] = posterior.sample_stats
    return versions.inference_data(groups, coords, dims)
