"""The Λ-step: the MAP density for a regime's moments, by Newton's method on the compiled graph."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .loss import compiled_loss
from .newton import lasso_target, plain_step, tail_barrier
from .polynomial import substitute
from .shape import Moments, Shape

_PLAIN_STEPS = 30
_BARRIER_STEPS = 25
_BARRIER_WEIGHTS = tuple(10.0 ** -np.arange(1.0, 10.0))
_SMALLEST_STEP = 1e-9
_L1_SHARES = np.geomspace(1, 1e-3, 60)[1:]
_ROUNDING = 1e-14
_LARGEST_LAMBDA = 1e10  # past this, cancellation leaves monomials on [-1, 1] too few digits


class Prior(NamedTuple):
    """A regime's order, Laplace rate (nats per unit of |λ|₁) and bound on |λ|₁."""

    order: int
    l1_rate: float = 0.0
    l1_bound: float = math.inf

    @property
    def is_flat(self) -> bool:
        return self.l1_rate == 0 and self.l1_bound == math.inf


class Estimate(NamedTuple):
    shape: Shape
    loss: float  # minus the log-likelihood on [-1, 1], plus the Laplace penalty
    converged: bool


class _Point(NamedTuple):
    position: np.ndarray  # λ under l1, else the coefficients in the sample's own basis
    value: float
    log_z: float
    gradient: np.ndarray
    hessian: np.ndarray


def lambda_step(
    moments: Moments, prior: Prior, start: Shape | None = None, *, thorough: bool = True
) -> Estimate:
    """The MAP density, never worse than `start` if that obeys the prior.

    Without `thorough` it takes a few steps only, which is enough inside an alternation.
    """
    problem = _Problem(moments, prior)
    point = problem.first_point(start)
    if not thorough:
        point, converged = problem.descend(point, 12, 1e-4 / moments.weight)
        return problem.estimate(point, converged)
    tolerance = 1e-13
    point, converged = problem.descend(point, _PLAIN_STEPS, tolerance)
    if not converged:
        # Far tails act as a curved wall on which Newton's steps shrink. Approach from inside.
        inner = problem.interior_start()
        for weight in _BARRIER_WEIGHTS:
            moved = problem.descend(problem.at(inner, weight), _BARRIER_STEPS, weight / 50, weight)
            inner = moved[0].position
        point = min(point, problem.at(inner), key=lambda candidate: candidate.value)
        for _ in range(20):
            before = point.value
            point, converged = problem.descend(point, 50, tolerance)
            converged = converged or (before - point.value) * moments.weight < 1e-4
            if converged:
                break
    return problem.estimate(point, converged)


def normalised(centre: float, scale: float, coefficients: np.ndarray) -> Shape:
    """The shape with these coefficients of z, z², …, where z = (u - centre) / scale."""
    coefficients = np.array(coefficients, dtype=np.float64)
    ends = (-1 - centre) / scale, (1 - centre) / scale
    log_z = compiled_loss()(coefficients, np.zeros_like(coefficients), *ends)[1]
    return Shape(centre, scale, np.r_[log_z + math.log(scale), coefficients])


class _Problem:
    """The convex problem of one regime, per unit of weight."""

    def __init__(self, moments: Moments, prior: Prior) -> None:
        self.moments, self.prior, self.loss = moments, prior, compiled_loss()
        self.powers = np.array(moments.powers[: prior.order])
        self.lower = (-1 - moments.centre) / moments.scale
        self.upper = (1 - moments.centre) / moments.scale
        self.rate = prior.l1_rate / moments.weight
        self.to_local = None if prior.is_flat else moments.from_lambdas(prior.order)

    def at(self, position: np.ndarray, barrier: float = 0.0) -> _Point:
        local = position if self.to_local is None else self.to_local @ position
        loss, log_z, gradient, hessian = self._smooth_part(local)
        value = float(loss)
        if self.rate:
            value += self.rate * np.abs(position).sum()
        if self.to_local is not None and np.abs(position).max() > _LARGEST_LAMBDA:
            value = math.inf
        if barrier and math.isfinite(value):
            height, slope, curvature = tail_barrier(local, self.lower, self.upper)
            value += barrier * height
            gradient, hessian = gradient + barrier * slope, hessian + barrier * curvature
        value = value if math.isfinite(value) else math.inf
        return _Point(position, value, float(log_z), gradient, hessian)

    def first_point(self, start: Shape | None) -> _Point:
        if start is None:
            return self.at(self.interior_start())
        warm = self.at(self._position_of(start))
        if warm.value < 0.5 + 0.5 * math.log(2 * math.pi):  # better than a Gaussian
            return warm
        return min(warm, self.at(self.interior_start()), key=lambda point: point.value)

    def interior_start(self) -> np.ndarray:
        """A Gaussian whose far tails fall faster still, so that no first step turns them up."""
        order = self.prior.order
        energy = np.zeros(order + 1)
        if order >= 2:
            energy[2] = 0.5
        if order >= 4:
            top = order - order % 2
            energy[top] = 0.01 / self.powers[top - 1]
        return self._position_of(Shape(self.moments.centre, self.moments.scale, energy))

    def descend(
        self, point: _Point, max_steps: int, tolerance: float, barrier: float = 0.0
    ) -> tuple[_Point, bool]:
        length = 1.0
        for _ in range(max_steps if point.value < math.inf else 0):
            target, promised = self._newton_target(point)
            if promised < tolerance:
                if self.to_local is not None:  # only a whole step lands on the exact zeros
                    last = self.at(target, barrier)
                    point = last if last.value <= point.value + _ROUNDING else point
                return point, True
            length = min(1.0, 4 * length)
            while True:
                position = target
                if length < 1:
                    position = point.position + length * (target - point.position)
                trial = self.at(position, barrier)
                if trial.value <= point.value - 1e-4 * length * promised:
                    break
                length /= 3
                if length < _SMALLEST_STEP or length * promised < _ROUNDING:
                    return point, promised < 1e-10
            point = trial
        return point, False

    def estimate(self, point: _Point, converged: bool) -> Estimate:
        weight, centre, scale = self.moments[:3]
        energy = np.empty(self.prior.order + 1)
        energy[0], energy[1:] = point.log_z + math.log(scale), point.position
        shape = Shape(centre, scale, energy)
        if self.to_local is not None:
            at_centre = np.empty_like(energy)
            substitute(np.r_[0.0, point.position], centre, 1.0, at_centre)
            energy[0] -= at_centre[0]
            shape = Shape(0.0, 1.0, energy)
        return Estimate(shape, weight * (point.value + math.log(scale)), converged)

    def _smooth_part(self, local: np.ndarray) -> Sequence[Any]:
        if self.moments.spans is None:
            return self.loss(local, self.powers, self.lower, self.upper)
        shares = self.moments.spans[:, 0]
        ends = (self.moments.spans[:, 1:] - self.moments.centre) / self.moments.scale
        parts = [self.loss(local, self.powers, *span) for span in ends.tolist()]
        return [np.tensordot(shares, np.array(part), 1) for part in zip(*parts, strict=True)]

    def _newton_target(self, point: _Point) -> tuple[np.ndarray, float]:
        if self.to_local is None:
            step, promised = plain_step(point.gradient, point.hessian)
            return point.position + step, promised
        target = lasso_target(
            point.gradient,
            point.hessian,
            self.to_local,
            point.position,
            self.rate,
            self.prior.l1_bound,
        )
        saved = self.rate * (np.abs(point.position).sum() - np.abs(target).sum())
        return target, saved - point.gradient @ (self.to_local @ (target - point.position))

    def _position_of(self, shape: Shape) -> np.ndarray:
        """The nearest position that has the prior's order and obeys its bound."""
        order = self.prior.order
        if self.to_local is None:
            known = shape.coefficients_in(self.moments.centre, self.moments.scale)
        else:
            known = shape.lambdas
        position = np.zeros(order)
        position[: len(known)] = known[:order]
        if self.prior.l1_bound < math.inf:
            norm = np.abs(position).sum()
            if norm > self.prior.l1_bound:
                position *= self.prior.l1_bound / norm
        return position


def min_regime_size(order: int) -> int:
    """With fewer points than this a regime keeps its last density, as its likelihood runs away."""
    return max(10, 2 * order)


def l1_path(moments: Moments, shape: Shape) -> Iterator[tuple[float, Estimate]]:
    """The density under bounds that shrink from this unregularised one's |λ|₁."""
    order = len(shape.lambdas)
    for bound in np.abs(shape.lambdas).sum() * _L1_SHARES:
        estimate = lambda_step(moments, Prior(order, l1_bound=float(bound)), shape)
        shape = estimate.shape
        yield float(bound), estimate
