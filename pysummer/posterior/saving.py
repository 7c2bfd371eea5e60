"""A fit as a NetCDF file and back. docs/saving.md describes the format, which is permanent."""

import functools
import os
from typing import Any

import numpy as np
import pandas as pd

from pysummer.inputs.naming import python_names
from pysummer.io.netcdf import damaged, read_document, write_document
from pysummer.io.netcdf_variables import Array
from pysummer.posterior import comparison, extraction
from pysummer.posterior.fit import Fit
from pysummer.posterior.grid import Grid
from pysummer.posterior.inference_data import parameter_draws
from pysummer.posterior.origin import origin
from pysummer.posterior.regions_map import map_if_any
from pysummer.posterior.stored import LEVELS, Stored

FORMAT, FORMAT_VERSION = "pysummer fit", 1

# Beyond these, comparing models would take many times longer than the rest of saving.
_MOST_LOG_DENSITIES, _MOST_SITE_PAIRS = 2e7, 5e6


def save_fit(fit: Fit, path: str | os.PathLike[str], geo: Any, by_geo: Any) -> None:
    """See `Fit.save`."""
    shapes, stored, times = map_if_any(fit, geo, by_geo), _stored(fit), fit.grid.times
    draws = Array(fit._cube, ("draw", "region", "time"))
    tree = {
        "origin": stored.origin,
        "description": fit.description,
        "warnings": fit.warnings,
        "diagnostics": fit.diagnostics,
        "ci": fit.ci,
        "seed": fit.seed,
        "region": fit.grid.regions,
        "time": times,
        "timeline": fit.grid.timeline,
        "estimates": fit.estimates,
        "parameters": fit.parameters,
        "tables": fit.tables,
        "draws": Array(draws.values[:, :, 0], draws.dims[:2]) if times is None else draws,
        "map": None if shapes is None else _packed_map(shapes),
        "intervals": stored.intervals,
        "effects": stored.effects,
        "criteria": stored.criteria,
        "loo": stored.loo,
        "likelihood": stored.likelihood,
        "parameter_draws": _with_dims(stored.parameter_draws),
    }
    write_document(tree, path, FORMAT, FORMAT_VERSION)


@python_names
def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` wrote, in this release or any earlier one.

    Nothing in the file is run, so a colleague's file is safe to open.

    Returns
    -------
    Fit
        With the same tables, draws, map and report. It has no model, so `Fit.to_pymc` and the
        comparison with R need a new fit.

    Raises
    ------
    InputError
        If the file is damaged, is not a saved fit, or is in a newer format.

    Examples
    --------
    >>> import tempfile, pandas as pd, pysummer as ps
    >>> direct = pd.DataFrame({"region": [*"abcd"], "p": [0.1, 0.2, 0.25, 0.4], "v": 0.002})
    >>> fit = ps.smooth_survey(direct_est=direct, response_var="p", direct_est_var="v",
    ...                        engine="laplace")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.nc")
    ...     load_fit(f"{folder}/fit.nc").estimates.equals(fit.estimates)
    True
    """
    tree = read_document(path, FORMAT, FORMAT_VERSION)
    try:
        fit = Fit(
            estimates=tree["estimates"],
            parameters=tree["parameters"],
            diagnostics=tree["diagnostics"],
            description=tree["description"],
            ci=tree["ci"],
            seed=tree["seed"],
            grid=Grid(tree["region"], tree["timeline"]),
            draw_source=functools.partial(np.asarray, tree["draws"]),
            map_source=tree["map"] and functools.partial(_unpacked_map, tree["map"]),
            tables=tree["tables"],
            warnings=tree["warnings"],
        )
        fit.stored = Stored(
            origin=tree["origin"],
            intervals=tree["intervals"],
            effects=tree["effects"],
            criteria=tree["criteria"],
            loo=tree["loo"],
            likelihood=tree["likelihood"],
            parameter_draws=tree["parameter_draws"],
        )
    except KeyError as error:
        raise damaged(path) from error
    return fit


def _stored(fit: Fit) -> Stored:
    if fit.posterior is None:
        return fit.stored or Stored(origin(fit), None, None, None, None, None, None)
    levels, compared = sorted({*LEVELS, float(fit.ci)}), _can_compare(fit)
    return Stored(
        origin=origin(fit),
        intervals=None if fit.timeline is None else extraction.intervals_table(fit, levels),
        effects=extraction.effects_tables(fit, levels),
        criteria=fit.criteria if compared else None,
        loo=fit.loo if compared or "loo" in vars(fit) else None,
        likelihood=None if fit.site_region is None else comparison.likelihood_summary(fit),
        parameter_draws=parameter_draws(fit.posterior),
    )


def _can_compare(fit: Fit) -> bool:
    """Whether the criteria are known already, or are quick to find."""
    if "criteria" in vars(fit) or fit.posterior is None or fit.site_region is None:
        return "criteria" in vars(fit)
    densities = len(fit.posterior.draws.hyper) * len(fit.model.sampling.y)
    pairs = len(fit.posterior.points.draws) * (np.bincount(fit.site_region) ** 2.0).sum()
    return bool(densities <= _MOST_LOG_DENSITIES and pairs <= _MOST_SITE_PAIRS)


def _with_dims(draws: dict[str, Any] | None) -> dict[str, Any] | None:
    if draws is None:
        return None
    per_chain = ("chain", "chain_draw")
    return {
        **draws,
        "beta": Array(draws["beta"], ("parameter_draw", "coefficient")),
        "hyper": {k: Array(v, ("parameter_draw",)) for k, v in draws["hyper"].items()},
        "sample_stats": {k: Array(v, per_chain) for k, v in draws["sample_stats"].items()},
    }


def _packed_map(geo: Any) -> dict[str, Any]:
    import shapely

    shapes = shapely.to_wkb(geo.geometry.to_numpy(), byte_order=1, flavor="iso")
    return {
        "region": geo.index,
        "crs": None if geo.crs is None else geo.crs.to_wkt(),
        "wkb": Array(np.frombuffer(b"".join(shapes), np.int8), ("map.byte",)),
        "wkb_length": Array(np.array([len(shape) for shape in shapes]), ("map.region",)),
    }


def _unpacked_map(packed: dict[str, Any]) -> pd.DataFrame:
    import geopandas
    import shapely

    pieces = np.split(packed["wkb"], np.cumsum(packed["wkb_length"])[:-1])
    shapes = shapely.from_wkb([piece.tobytes() for piece in pieces])
    return geopandas.GeoDataFrame(geometry=shapes, index=packed["region"], crs=packed["crs"])
