"""The paper's data and experiments, reproduced beside its printed numbers."""

from plasso_r._inputs.choices import EXPERIMENTS
from plasso_r._printed import fit_as_printed
from plasso_r.paper.datasets import DataUnavailableError, load_bodyfat, load_chapman, load_spambase
from plasso_r.paper.reproduction import reproduce
from plasso_r.paper.simulations import Design

__all__ = [
    "EXPERIMENTS",
    "DataUnavailableError",
    "Design",
    "fit_as_printed",
    "load_bodyfat",
    "load_chapman",
    "load_spambase",
    "reproduce",
]
