import inspect

import pytest

import pysummer as ps

SHARED = {"engine", "seed", "draws", "engine_options", "ci", "geo", "by_geo", "amat"}
FITTING = [name for name in dir(ps) if name.startswith(("fit_", "smooth_"))]


@pytest.mark.parametrize("name", FITTING)
def test_every_fitting_function_takes_the_shared_arguments(name):
    assert set(inspect.signature(getattr(ps, name)).parameters) >= SHARED


def test_the_fitting_functions_are_found():
    assert {"fit_generic", "smooth_area"} < set(FITTING)
