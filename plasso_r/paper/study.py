"""What all the experiments have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

Record = dict[str, Any]
"""One method's numbers in one replication."""

PUBLISHED, EQUATIONS, OUR_CV, USER = "as published", "equations", "own CV", "user"
"""The recipes. Only the first is set against printed numbers."""
PREDICTED, INFERRED = "predicted", "inferred"
"""Where a real-data column's λ comes from: a rule, or the printed coefficients."""
TIGHT_TOL = 1e-13
"""At glmnet's default of 1e-7, a body-fat intercept can move by 0.04."""


@dataclass(frozen=True, eq=False)
class Study:
    """One setting of an experiment: a function of the replication's number, and its summary."""

    experiment: str
    setting: str
    identity: dict[str, Any]
    """Everything that the numbers depend on, but for the software. It keys the checkpoints."""
    replicate: Callable[[int], list[Record]]
    summarise: Callable[[pd.DataFrame], list[Record]]
    replications: int
    chunk: int = 1
    """How many replications make one task, and one checkpoint."""
