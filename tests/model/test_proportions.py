import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import expit

from pysummer.model.links import Arcsine
from pysummer.model.proportions import BetaLogistic, BetaTwoPart, NormalLogisticDeff


def density(kind, size, eta):
    return lambda y: np.exp(
        kind(np.array([y]), np.array([size])).log_density(np.array([eta]), [])[0]
    )


@settings(max_examples=12, deadline=None, derandomize=True)
@given(size=st.floats(3, 60), eta=st.floats(-3, 3))
def test_the_two_part_model_is_a_distribution_with_mean_p(size, eta):
    f = density(BetaTwoPart, size, eta)
    assert f(0.0) + f(1.0) + quad(f, 0, 1)[0] == pytest.approx(1, abs=1e-5)
    assert f(1.0) + quad(lambda y: y * f(y), 0, 1)[0] == pytest.approx(expit(eta), abs=1e-5)


def test_one_respondent_is_a_bernoulli_trial_in_the_two_part_model():
    assert density(BetaTwoPart, 1.0, 0.7)(1.0) == pytest.approx(expit(0.7))


@pytest.mark.parametrize("kind", [NormalLogisticDeff, BetaLogistic, BetaTwoPart])
def test_densities_stay_finite_far_out(kind):
    model = kind(np.array([1e-4, 0.5, 0.999]), np.array([1.001, 20, 1e6]))
    assert np.isfinite(model.log_density(np.array([[-800.0], [-40], [40], [800]]), [])).all()


def test_the_arcsine_link_never_turns_back():
    p = Arcsine().inverse(np.linspace(-4, 6, 501))
    assert (np.diff(p) >= 0).all()
    assert (p[0], p[-1]) == (0, 1)
    assert Arcsine().inverse(np.arcsin(np.sqrt(0.3))) == pytest.approx(0.3)
