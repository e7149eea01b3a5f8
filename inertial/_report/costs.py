"""What runs cost, draw by draw. A run that missed its stop costs infinitely much."""

import numpy as np
import pandas as pd

from inertial._arrays import Array
from inertial.tables._rows import SOLVED


def cost(runs: pd.DataFrame, column: str = "cg_steps") -> Array:
    """A column in order of seed, infinite where the run failed."""
    runs = runs.sort_values("seed")
    if runs.empty:
        raise ValueError("the stored tables lack runs that the report needs; measure again")
    values = runs[column].to_numpy(float, na_value=np.inf)
    return np.where(runs.status.isin(SOLVED), values, np.inf)


def ratios(runs: pd.DataFrame, baseline: pd.DataFrame, column: str = "cg_steps") -> Array:
    """Cost relative to the baseline's on the same draw; infinite if either run failed."""
    ours, theirs = cost(runs, column), cost(baseline, column)
    valid = np.isfinite(theirs) & (theirs > 0)
    return np.divide(ours, theirs, out=np.full_like(ours, np.inf), where=valid)


def savings(runs: pd.DataFrame, baseline: pd.DataFrame, column: str = "cg_steps") -> Array:
    return np.asarray(1 - ratios(runs, baseline, column))


def median(values: Array) -> float:
    return float(np.median(values))
