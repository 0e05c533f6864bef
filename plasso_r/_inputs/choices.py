"""The words that options may be. This imports nothing slow, so that `--help` is quick."""

from plasso_r._support.rules import VALUES

METHODS, LOSSES, RULES, TUNINGS, GRIDS = (
    VALUES[name].words for name in ("method", "loss", "rule", "tuning", "grid")
)
PREDICTIVE_METHODS = ("plasso", "wplasso")
LINKS = {family: VALUES[f"link {family}"].words for family in VALUES["family"].words}
"""The first link of each family is its default."""
ENGINES = ("r", "numpy")
PRIORS = {
    "raftery": "Raftery",
    "g": "GPrior",
    "conjugate": "Conjugate",
    "flat": "Flat",
    "gelman": "Gelman",
    "chen_ibrahim": "ChenIbrahim",
    "hierarchical": "Hierarchical",
    "shrinkage": "Shrinkage",
}
"""R's name for each prior, and its class."""
EXPERIMENTS = ("table1", "table2", "table3", "bodyfat", "chapman", "spambase")
