"""The ways to take a Tikhonov step. A new one is a file here, and a line in ``INNER_SOLVES``."""

from collections.abc import Callable
from typing import NamedTuple

from inertial._methods.inner.base import InnerSolver, Settings
from inertial._methods.inner.bounded import BoundedSolver, RoughThenExactSolver
from inertial._methods.inner.bregman import BregmanSolver
from inertial._methods.inner.cg import PAPER_TOLERANCE, ConjugateGradientSolver
from inertial._methods.inner.diagonal import DiagonalSolver
from inertial._methods.inner.krylov import KrylovSolver
from inertial._methods.inner.newton import NewtonSolver, range_finder
from inertial._methods.protocol import Equation

Opener = Callable[[Equation, Settings], InnerSolver]


class InnerSolve(NamedTuple):
    free: Opener
    bounded: Opener | None = None
    """None if it cannot keep bounds."""
    penalised: Opener | None = None
    """None if it cannot take a penalty with a proximal step."""


def _fastest(equation: Equation, settings: Settings) -> InnerSolver:
    if (diagonal := equation.A.diagonal) is not None:
        return DiagonalSolver(equation, diagonal)
    return KrylovSolver(equation, settings)


def _fastest_bounded(equation: Equation, settings: Settings) -> InnerSolver:
    if settings.tol:
        return BoundedSolver(equation, settings.tol)
    return RoughThenExactSolver(equation, settings)


INNER_SOLVES = {
    "auto": InnerSolve(_fastest, _fastest_bounded, BregmanSolver),
    "cg": InnerSolve(
        lambda equation, s: ConjugateGradientSolver(equation, s.tol or PAPER_TOLERANCE),
        lambda equation, s: BoundedSolver(equation, s.tol or PAPER_TOLERANCE),
    ),
    # No Krylov basis spans the iterates once they meet a bound.
    "krylov": InnerSolve(KrylovSolver),
    "direct": InnerSolve(
        _fastest, lambda equation, s: NewtonSolver(equation, range_finder(equation, s))
    ),
}


def open_solver(name: str, equation: Equation, settings: Settings) -> InnerSolver:
    free, bounded, penalised = INNER_SOLVES[name]
    opener = penalised if equation.penalty else bounded if equation.bounds else free
    assert opener is not None
    return opener(equation, settings)
