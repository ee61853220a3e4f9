"""Initial states. Each has a density and a sampler; the named ones have ⟨v⟩ = 0 and ⟨v²⟩ = 3."""

import inspect
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectralkin.errors import InputError, UnknownKeyError, choose, suggestion
from spectralkin.grid import Array, VelocityGrid


class State(ABC):
    """A distribution of velocities with unit mass."""

    @abstractmethod
    def density(self, vx: Array, vy: Array, vz: Array) -> Array:
        """f at the given velocities, which broadcast against each other."""

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Independent velocities, [count, 3]."""

    def on(self, grid: VelocityGrid) -> Array:
        """f on a grid."""
        return self._in_cells(grid.mesh, grid.spacing)

    def _in_cells(self, mesh: Sequence[Array], spacing: float) -> Array:
        return self.density(*mesh)

    def spread(self) -> tuple[Array, Array]:
        """The mean, and the variance along each axis."""
        return np.zeros(3), np.ones(3)


@dataclass(frozen=True)
class Moved(State):
    """A state with its speeds scaled to a temperature, then moved to a mean, at a density."""

    shape: State
    amount: float
    mean: Array
    temperature: float

    def _own(self, mesh: Sequence[Array]) -> list[Array]:
        return [(v - mean) / self.temperature**0.5 for v, mean in zip(mesh, self.mean, strict=True)]

    def density(self, vx: Array, vy: Array, vz: Array) -> Array:
        return self.amount / self.temperature**1.5 * self.shape.density(*self._own((vx, vy, vz)))

    def _in_cells(self, mesh: Sequence[Array], spacing: float) -> Array:
        values = self.shape._in_cells(self._own(mesh), spacing / self.temperature**0.5)
        return self.amount / self.temperature**1.5 * values

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.mean + self.temperature**0.5 * self.shape.sample(count, rng)


class GaussianMixture(State):
    """Σ weight · N(mean, covariance). A covariance is a number, a diagonal or a 3 × 3 matrix."""

    def __init__(
        self, weights: ArrayLike, means: ArrayLike, covariances: Sequence[ArrayLike] | Array
    ) -> None:
        try:
            weights, self.means = np.asarray(weights, float), np.asarray(means, float)
            matrices = [np.asarray(each, float) for each in covariances]
            self.covariances = np.array([c if c.ndim == 2 else c * np.eye(3) for c in matrices])
        except (TypeError, ValueError) as error:
            raise InputError(f"A mixture is made of lists of numbers: {error}") from error
        count = weights.size
        shapes = (weights.shape, self.means.shape, self.covariances.shape)
        if shapes != ((count,), (count, 3), (count, 3, 3)):
            raise InputError(
                "A mixture needs one weight, one mean of 3 numbers and one covariance for each "
                f"component; their shapes are {shapes}."
            )
        if not all(np.isfinite(each).all() for each in (weights, self.means, self.covariances)):
            raise InputError("A mixture's weights, means and covariances must be finite.")
        if weights.min() < 0 or weights.sum() == 0:
            raise InputError(f"A mixture's weights must be positive, not {weights.tolist()}.")
        symmetric = np.allclose(self.covariances, self.covariances.transpose(0, 2, 1))
        if not symmetric or np.linalg.eigvalsh(self.covariances).min() <= 0:
            raise InputError("Temperatures must be positive, and covariances positive definite.")
        self.weights = weights / weights.sum()

    def density(self, vx: Array, vy: Array, vz: Array) -> Array:
        total = np.zeros(np.broadcast(vx, vy, vz).shape)
        for weight, mean, covariance in zip(
            self.weights, self.means, self.covariances, strict=True
        ):
            whiten = np.linalg.inv(np.linalg.cholesky(covariance))
            x, y, z = vx - mean[0], vy - mean[1], vz - mean[2]
            square = sum((a * x + b * y + c * z) ** 2 for a, b, c in whiten)
            total += weight * np.linalg.det(whiten) * np.exp(-square / 2)
        return total / (2 * np.pi) ** 1.5

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        which = rng.choice(len(self.weights), count, p=self.weights)
        roots = np.linalg.cholesky(self.covariances)[which]
        return self.means[which] + np.einsum("nij,nj->ni", roots, rng.normal(size=(count, 3)))

    def spread(self) -> tuple[Array, Array]:
        mean = self.weights @ self.means
        squares = (self.means - mean) ** 2 + self.covariances.diagonal(axis1=1, axis2=2)
        return mean, self.weights @ squares

    def standardised(self) -> "GaussianMixture":
        """The same shape, moved to ⟨v⟩ = 0 and scaled to ⟨v²⟩ = 3."""
        means = self.means - self.weights @ self.means
        spread = (means**2).sum(axis=1) + np.trace(self.covariances, axis1=1, axis2=2)
        temperature = self.weights @ spread / 3
        return GaussianMixture(
            self.weights, means / np.sqrt(temperature), self.covariances / temperature
        )


@dataclass(frozen=True)
class Uniform(State):
    """The cube [−√3, √3]³."""

    def density(self, vx: Array, vy: Array, vz: Array) -> Array:
        edge = np.sqrt(3)
        return ((abs(vx) <= edge) & (abs(vy) <= edge) & (abs(vz) <= edge)) / (2 * edge) ** 3

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.uniform(-np.sqrt(3), np.sqrt(3), (count, 3))

    def _in_cells(self, mesh: Sequence[Array], spacing: float) -> Array:
        """Cell averages, since point values would move the faces by up to half a cell."""
        x, y, z = (np.clip((np.sqrt(3) - abs(v)) / spacing + 0.5, 0, 1) for v in mesh)
        return x * y * z / (2 * np.sqrt(3)) ** 3


@dataclass(frozen=True)
class Trimodal(State):
    """v₁₂² exp(−v₁₂²) times three normal lobes in angle, of variance 1/16; Maxwellian in v₃."""

    def density(self, vx: Array, vy: Array, vz: Array) -> Array:
        square = vx**2 + vy**2
        period = 2 * np.pi / 3
        angle = np.arctan2(vy, vx) % period
        lobes = sum(np.exp(-8 * (angle - k * period) ** 2) for k in (-1, 0, 1, 2))
        return 4 / (3 * np.pi) * square * np.exp(-square - vz**2 / 2) * lobes

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        speed = np.sqrt(rng.gamma(2.0, size=count))
        angle = 2 * np.pi / 3 * rng.integers(3, size=count) + rng.normal(0, 0.25, count)
        return np.stack([speed * np.cos(angle), speed * np.sin(angle), rng.normal(size=count)], 1)


def _directions(count: int, rng: np.random.Generator) -> Array:
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@dataclass(frozen=True)
class BKW(State):
    """The Bobylev–Krook–Wu state. k = 3/5 is the paper's χ², and k = 1 is the Maxwellian."""

    k: float = 0.6

    def __post_init__(self) -> None:
        if not 0.6 <= self.k <= 1:
            raise InputError(f"The BKW state is positive only for 0.6 ≤ k ≤ 1, not {self.k}.")

    def density(self, vx: Array, vy: Array, vz: Array) -> Array:
        square, k = vx**2 + vy**2 + vz**2, self.k
        shape = (5 * k - 3) / (2 * k) + (1 - k) * square / (2 * k**2)
        return (2 * np.pi * k) ** -1.5 * np.exp(-square / (2 * k)) * shape

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        freedom = np.where(rng.random(count) < (5 * self.k - 3) / (2 * self.k), 3, 5)
        return np.sqrt(self.k * rng.chisquare(freedom))[:, None] * _directions(count, rng)


@dataclass(frozen=True)
class RadialOscillation(State):
    """exp(−αx²) cos²(x²), where x is the speed, scaled to give ⟨v²⟩ = 3."""

    alpha: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.alpha < np.inf:
            raise InputError(f"alpha must be positive, not {self.alpha}.")

    def _gaussian_integral(self, power: float) -> float:
        return float((self.alpha**-power + (self.alpha - 2j) ** -power).real) / 2

    @property
    def _scale(self) -> float:
        return float(np.sqrt(2 * self._gaussian_integral(1.5) / self._gaussian_integral(2.5)))

    def density(self, vx: Array, vy: Array, vz: Array) -> Array:
        square = (vx**2 + vy**2 + vz**2) / self._scale**2
        mass = np.pi**1.5 * self._gaussian_integral(1.5) * self._scale**3
        return np.exp(-self.alpha * square) * np.cos(square) ** 2 / mass

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        kept = np.empty((0, 3))
        while len(kept) < count:
            trial = rng.normal(0, np.sqrt(0.5 / self.alpha), (count, 3))
            accept = rng.random(count) < np.cos((trial**2).sum(axis=1)) ** 2
            kept = np.vstack([kept, trial[accept]])
        return kept[:count] * self._scale


def maxwellian(temperature: float = 1.0, mean: ArrayLike = (0, 0, 0)) -> GaussianMixture:
    return GaussianMixture([1], np.asarray([mean]), [temperature])


def bi_maxwellian(ratios: ArrayLike = (4, 4, 1)) -> GaussianMixture:
    """Temperatures along the three axes in the given ratios."""
    return GaussianMixture([1], [[0, 0, 0]], [ratios]).standardised()


def _wells(*axes: list[tuple[float, float, float]]) -> GaussianMixture:
    """The product over three axes of sums of (weight, centre, width) normal wells."""
    wells = np.array(list(itertools.product(*axes)))  # [component, axis, parameter]
    weights, centres, widths = wells.transpose(2, 0, 1)
    return GaussianMixture(weights.prod(axis=1), centres, widths**2).standardised()


def double_well() -> GaussianMixture:
    return _wells(*[[(0.5, -1.0, 0.5), (0.5, 1.0, 0.5)]] * 3)


def asymmetric_double_well() -> GaussianMixture:
    return _wells(
        [(0.65, -0.7, 0.45), (0.35, 1.3, 0.55)],
        [(0.4, -1.2, 0.55), (0.6, 0.8, 0.45)],
        [(0.5, -1.0, 0.5), (0.5, 1.0, 0.5)],
    )


def correlated_double_well() -> GaussianMixture:
    """Two wells on the diagonal of the v₁–v₂ plane, each with a correlation of −0.4."""
    covariance = np.array([[0.35, -0.14, 0], [-0.14, 0.35, 0], [0, 0, 1]])
    return GaussianMixture(
        [1, 1], [[0.8, 0.8, 0], [-0.8, -0.8, 0]], [covariance] * 2
    ).standardised()


def random_state(seed: int = 0) -> GaussianMixture:
    """A skewed state. The seed's remainder by 6 picks blobs, beam, arc, shell, halo or slab."""
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"A random state's seed is a whole number from 0 up, not {seed!r}.")
    rng = np.random.default_rng(seed)

    def rotation() -> Array:
        return np.linalg.qr(rng.normal(size=(3, 3)))[0]

    def ellipsoid(narrowest: float, widest: float) -> Array:
        root = rotation() * rng.uniform(narrowest, widest, 3)
        return root @ root.T

    shape = ("blobs", "beam", "arc", "shell", "halo", "slab")[seed % 6]
    if shape == "blobs":
        count = int(rng.integers(2, 6))
        weights, means = rng.uniform(0.3, 1, count), rng.normal(size=(count, 3))
        covariances = [ellipsoid(0.3, 0.8) for _ in range(count)]
    elif shape == "beam":
        weights = np.array([1, rng.uniform(0.1, 0.4)])
        means = np.array([[0, 0, 0], [rng.uniform(2.3, 3.3), 0, 0]])
        covariances = [ellipsoid(0.5, 0.9), ellipsoid(0.35, 0.65)]
    elif shape == "arc":
        angles = np.linspace(0, rng.uniform(1.1, 1.9) * np.pi, 20)
        weights = np.exp(rng.uniform(0.1, 0.3) * angles)
        means = 1.5 * np.stack([np.cos(angles), np.sin(angles), rng.uniform(0, 0.2) * angles], 1)
        covariances = [np.diag([0.16, 0.16, rng.uniform(0.4, 0.9) ** 2])] * len(angles)
    elif shape == "shell":
        height = np.linspace(-1, 1, 121)[1::2]
        angles = np.pi * (3 - np.sqrt(5)) * np.arange(60)  # a Fibonacci lattice on the sphere
        ring = np.sqrt(1 - height**2)
        weights = np.exp(rng.uniform(0.3, 1.2) * height + rng.uniform(-1.5, 0.5) * height**2)
        means = np.stack([ring * np.cos(angles), ring * np.sin(angles), height], 1)
        means = means * rng.uniform(1.3, 1.9, 3)
        covariances = [rng.uniform(0.35, 0.45) ** 2 * np.eye(3)] * 60
    elif shape == "halo":
        weights = np.array([rng.uniform(0.4, 1.0), 1])
        means = np.array([[0, 0, 0], [rng.uniform(0.5, 1.2), 0, 0]])
        covariances = [ellipsoid(0.35, 0.6), ellipsoid(0.9, 1.35)]
    else:
        counts = rng.permutation([int(rng.integers(5, 8)), int(rng.integers(3, 7)), 2])
        means = 0.65 * np.array(list(itertools.product(*map(range, counts))), float)
        weights = np.exp(means @ rng.uniform(-0.4, 0.4, 3))
        covariances = [0.13 * np.eye(3)] * len(means)
    turn = rotation()
    turned = turn @ np.array(covariances) @ turn.T
    return GaussianMixture(weights, means @ turn.T, turned).standardised()


STATES: dict[str, Callable[..., State]] = {
    "maxwellian": maxwellian,
    "uniform": Uniform,
    "bi-maxwellian": bi_maxwellian,
    "double-well": double_well,
    "trimodal": Trimodal,
    "chi-squared": lambda: BKW(0.6),
    "bkw": BKW,
    "radial-oscillation": RadialOscillation,
    "asymmetric-double-well": asymmetric_double_well,
    "correlated-double-well": correlated_double_well,
    "gaussian-mixture": GaussianMixture,
    "random": random_state,
}


def _placed(state: State, density: Any, mean: Any, temperature: Any) -> Moved:
    if not (0 <= density < np.inf and 0 < temperature < np.inf):
        raise InputError(
            f"A density must be from 0 up and a temperature positive, not {density} and "
            f"{temperature}."
        )
    if np.shape(mean) != (3,) or not np.isfinite(mean).all():
        raise InputError(f"The mean must be three numbers, not {mean}.")
    return Moved(state, float(density), np.array(mean, float), float(temperature))


def initial_state(name: str, /, **parameters: Any) -> State:
    """A state by its name. Any takes a `density`, a `mean` and a `temperature`.

    >>> grid = VelocityGrid(points=32)
    >>> f = initial_state("bi-maxwellian", ratios=[1, 1, 2]).on(grid)
    >>> round(grid.moments(f).temperature, 3)
    1.0
    """
    name = choose(name, STATES, "state")
    known = inspect.signature(STATES[name]).parameters
    placing = {"density": 1.0, "mean": (0, 0, 0), "temperature": 1.0}
    given = {k: parameters.pop(k) for k in placing if k in parameters and k not in known}
    for key in parameters.keys() - known.keys():
        hint = suggestion(key, {**known, **placing})
        raise UnknownKeyError(f"The state '{name}' has no parameter '{key}'. {hint}", key)
    try:
        state = STATES[name](**parameters)
        return _placed(state, **(placing | given)) if given else state
    except TypeError as error:
        raise InputError(
            f"The state '{name}' cannot be built from {parameters}: {error}"
        ) from error
