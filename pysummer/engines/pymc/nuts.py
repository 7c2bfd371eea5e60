"""Running nutpie's NUTS on a compiled log density."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pysummer.engines.gaussian.base import ValueAndGradient
from pysummer.progress import progress

#: PyTensor is not made to build or compile on several threads at once.
COMPILING = threading.Lock()
_STATS = ("diverging", "energy", "depth", "n_steps", "step_size")


@dataclass(frozen=True)
class Run:
    """The settings of one run; `tune` and `draws` are for each chain."""

    chains: int
    tune: int
    draws: int
    target_accept: float


def sample(
    make_density: Callable[[], ValueAndGradient], start: np.ndarray, run: Run, cores: int, seed: int
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Positions shaped (chain, draw, coordinate), and the sampler's statistics.

    Each chain calls `make_density` once, and begins at a random point near `start`.
    """
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    finished = [0]

    def keep(position: np.ndarray) -> dict[str, np.ndarray]:
        finished[0] += 1
        return {"position": position}

    compiled = from_pyfunc(
        len(start),
        make_density,
        lambda *seeds: keep,
        [np.dtype(float)],
        [start.shape],
        ["position"],
        make_initial_point_fn=lambda s: start + np.random.default_rng(s).uniform(-1, 1, len(start)),
    )
    # A blocking call would answer Ctrl-C with a short trace, as if it had finished.
    sampler = nutpie.sample(
        compiled,
        chains=run.chains,
        tune=run.tune,
        draws=run.draws,
        target_accept=run.target_accept,
        cores=cores,
        seed=seed,
        progress_bar=False,
        save_warmup=False,
        blocking=False,
    )
    trace, shown = None, 0
    try:
        with progress("Sampling", run.chains * (run.tune + run.draws)) as advance:
            while trace is None:
                try:
                    trace = sampler.wait(timeout=0.2)
                except TimeoutError:
                    advance(finished[0] - shown)
                    shown = finished[0]
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    stats = {name: trace.sample_stats[name].to_numpy() for name in _STATS}
    return trace.posterior["position"].to_numpy().reshape(run.chains, run.draws, -1), stats
