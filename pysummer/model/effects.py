"""The random effects that users choose from, before they are bound to a map and to data."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from pysummer.errors import InputError
from pysummer.inputs import arguments
from pysummer.model.priors import GammaPrecision, PCCorrelation, PCMixing, PCPrecision


def _require(value: Any, kinds: tuple[type, ...], name: str) -> None:
    if not isinstance(value, kinds):
        wanted = " or ".join(f"ps.{kind.__name__}(...)" for kind in kinds)
        raise InputError(f"{name} must be {wanted}; got {value!r}.")


@dataclass(frozen=True)
class Effect:
    """The base of all effects. `prior` is on the standard deviation."""

    prior: PCPrecision | GammaPrecision = field(default_factory=PCPrecision)

    def __post_init__(self) -> None:
        _require(self.prior, (PCPrecision, GammaPrecision), "prior")

    @property
    def is_temporal(self) -> bool:
        """Whether it runs over time rather than over regions."""
        return False

    def __str__(self) -> str:
        unscaled = "" if getattr(self, "scaled", True) else "unscaled "
        priors = (getattr(self, name, None) for name in ("prior", "mixing", "correlation"))
        return f"{unscaled}{type(self).__name__}, " + ", ".join(str(p) for p in priors if p)


@dataclass(frozen=True)
class IID(Effect):
    """Independent effects N(0, sd^2), `over` ``"region"`` or ``"time"``.

    Examples
    --------
    >>> print(IID(prior=GammaPrecision(0.5, 0.008)))
    IID, precision ~ Gamma(0.5, 0.008)
    """

    over: str = "region"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "over", arguments.one_of(self.over, ("region", "time"), "over"))

    @property
    def is_temporal(self) -> bool:
        """Whether it runs over time rather than over regions."""
        return self.over == "time"


@dataclass(frozen=True)
class ICAR(Effect):
    """The intrinsic conditional autoregression (Besag): precision (D - A) / sd^2.

    Each connected piece of the map sums to zero. If `scaled`, each piece's marginal variances
    have a geometric mean of sd^2 and an island is N(0, sd^2); otherwise an island's effect is flat.

    Examples
    --------
    >>> print(ICAR(scaled=False))
    unscaled ICAR, P(sd > 1) = 0.01
    """

    scaled: bool = True


@dataclass(frozen=True)
class BYM2(Effect):
    """sd (sqrt(phi) u + sqrt(1 - phi) v), with u a scaled `ICAR` and v iid.

    Examples
    --------
    >>> print(BYM2(prior=PCPrecision(0.1, 0.01)))
    BYM2, P(sd > 0.1) = 0.01, P(phi < 0.5) = 0.667
    """

    mixing: PCMixing = field(default_factory=PCMixing)

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(self.mixing, (PCMixing,), "mixing")


@dataclass(frozen=True)
class TimeEffect(Effect):
    """The base of the effects that are correlated over time."""

    @property
    def is_temporal(self) -> bool:
        """Whether it runs over time rather than over regions."""
        return True


@dataclass(frozen=True)
class RW1(TimeEffect):
    """A random walk with independent first differences, summing to zero; `scaled` as for `ICAR`.

    Examples
    --------
    >>> print(RW1())
    RW1, P(sd > 1) = 0.01
    """

    scaled: bool = True
    order: ClassVar[int] = 1


@dataclass(frozen=True)
class RW2(TimeEffect):
    """A random walk with independent second differences, summing to zero. Its trend is flat.

    Examples
    --------
    >>> print(RW2(scaled=False))
    unscaled RW2, P(sd > 1) = 0.01
    """

    scaled: bool = True
    order: ClassVar[int] = 2


@dataclass(frozen=True)
class AR1(TimeEffect):
    """A stationary autoregression with marginal variance sd^2; as a main effect, with a trend.

    Examples
    --------
    >>> print(AR1())
    AR1, P(sd > 1) = 0.01, P(rho > 0.7) = 0.9
    """

    correlation: PCCorrelation = field(default_factory=PCCorrelation)

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(self.correlation, (PCCorrelation,), "correlation")


@dataclass(frozen=True)
class Interaction:
    """Knorr-Held's space-time interaction.

    Type 1 is iid x iid, 2 is iid regions x `time`, 3 is ICAR x iid times and 4 is ICAR x `time`.
    The priors are those of `time`.
    """

    type: int
    time: RW1 | RW2 | AR1

    def __str__(self) -> str:
        space = "ICAR" if self.type > 2 else "IID"
        time = str(self.time) if self.type % 2 == 0 else f"IID, {self.time.prior}"
        return f"type {('I', 'II', 'III', 'IV')[self.type - 1]}: {space} x {time}"
