"""Whether a method can run on a problem, and why not."""

from inertial._operators.inputs import Inputs
from inertial._penalties import Penalty, Sparse, TotalVariation


def check_method(method: object) -> None:
    if isinstance(method, type) or not callable(getattr(method, "iterates", None)):
        raise ValueError(
            f"method must be an object with an iterates(equation) generator, "
            f"such as InertialTikhonov(); got {method!r}"
        )


def why_unfit(method: object, inputs: Inputs, penalty: Penalty | None = None) -> str:
    """The cause and the remedy, or an empty string if the method can run."""
    name = type(method).__name__
    if isinstance(inner := getattr(method, "inner", None), str):
        name += f" with inner={inner!r}"
    if inputs.bounds and not getattr(method, "keeps_bounds", False):
        return (
            f"{name} cannot keep bounds; choose one that can, such as iniT or FISTA. A method of "
            "your own says that it can with keeps_bounds = True"
        )
    if isinstance(penalty, Sparse | TotalVariation) and not getattr(method, "takes_penalty", False):
        return (
            f"{name} cannot take the penalty {type(penalty).__name__}; choose one that can, such "
            "as iniT or FISTA. A method of your own says that it can with takes_penalty = True"
        )
    return ""


def what_it_cannot(reason: str) -> str:
    """The short form of a reason from ``why_unfit``, such as ``cannot keep bounds``."""
    return reason[reason.find("cannot") :].partition(";")[0]


def may_rotate(method: object) -> bool:
    """Whether the method gives the same iterates in any orthonormal coordinates."""
    return bool(getattr(method, "unitarily_invariant", False))
