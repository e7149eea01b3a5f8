"""Whether a method can run on a problem, and why not. Methods declare what they can do."""

from typing import NamedTuple

from inertial._solver.methods.protocol import Coordinates
from inertial._solver.operators.convolution import Convolution
from inertial._solver.operators.inputs import Inputs
from inertial._solver.penalties import Penalty, needs_prox


class Obstacle(NamedTuple):
    """Why a method cannot run."""

    method: str
    cannot: str
    """Such as ``cannot keep bounds``."""
    remedy: str

    def __str__(self) -> str:
        return f"{self.method} {self.cannot}; {self.remedy}"


def check_method(method: object) -> None:
    if isinstance(method, type) or not callable(getattr(method, "iterates", None)):
        raise ValueError(
            f"method must be an object with an iterates(equation) generator, "
            f"such as InertialTikhonov(); got {method!r}"
        )


def obstacle_for(method: object, inputs: Inputs, penalty: Penalty | None) -> Obstacle | None:
    name, unmet_need = _name_of(method), getattr(method, "_unmet_need", None)
    if unmet_need and (need := unmet_need(inputs, penalty)):
        return Obstacle(name, "cannot solve this problem", need)
    if obstacle := missing_ability(method, inputs, penalty):
        return obstacle
    if coordinates_for(method) == "modes" and not can_precondition(inputs, penalty):
        return Obstacle(
            name,
            "cannot precondition this problem",
            "it needs a Convolution with equal error bars, no penalty and no real=True. "
            "Use inner='auto'",
        )
    return None


def missing_ability(method: object, inputs: Inputs, penalty: Penalty | None) -> Obstacle | None:
    """An obstacle that does not depend on A: counts, bounds or a penalty."""
    name = _name_of(method)
    remedy = "choose one that can, such as iniT or FISTA. A method of your own says that it can"
    if inputs.is_counts and not getattr(method, "takes_counts", False):
        return Obstacle(
            name,
            "cannot take counts",
            "use RichardsonLucy, or give error bars as sigma. A method of your own says that it "
            "can with takes_counts = True",
        )
    if getattr(method, "needs_counts", False) and not inputs.is_counts:
        return Obstacle(name, "cannot take data that are not counts", "give counts=True (--counts)")
    if inputs.is_counts and penalty is not None:
        return Obstacle(name, "cannot take a penalty with counts", "leave the penalty out")
    if inputs.bounds and not getattr(method, "keeps_bounds", False):
        return Obstacle(name, "cannot keep bounds", f"{remedy} with keeps_bounds = True")
    if needs_prox(penalty) and not getattr(method, "takes_penalty", False):
        cannot = f"cannot take the penalty {type(penalty).__name__}"
        return Obstacle(name, cannot, f"{remedy} with takes_penalty = True")
    return None


def _name_of(method: object) -> str:
    name, inner = type(method).__name__, getattr(method, "inner", None)
    return f"{name} with inner={inner!r}" if isinstance(inner, str) else name


def coordinates_for(method: object) -> Coordinates:
    """Where the method runs if there are no bounds."""
    if not getattr(method, "unitarily_invariant", hasattr(method, "works_in")):
        return "user's"
    return getattr(method, "works_in", "any")


def can_precondition(inputs: Inputs, penalty: Penalty | None) -> bool:
    is_plain = not (inputs.bounds or (inputs.is_real and inputs.dtype.kind == "c"))
    is_blur = isinstance(inputs.A, Convolution)
    return is_blur and penalty is None and is_plain and inputs.has_even_noise
