"""The words that options may be. This imports nothing, so that `plasso-r --help` is quick."""

METHODS = ("plasso", "wplasso", "alasso", "lasso")
PREDICTIVE_METHODS = ("plasso", "wplasso")
LINKS = {
    "gaussian": ("identity",),
    "binomial": ("logit", "probit", "cloglog"),
    "poisson": ("log",),
    "gamma": ("log", "inverse"),
}
"""The first link of each family is its default."""
LOSSES = ("deviance", "pps")
RULES = ("min", "1se", "1sd")
TUNINGS = ("cv", "gcv")
GRIDS = ("lambda", "fraction")
ENGINES = ("r", "numpy")
ESTIMATED_WEIGHTS = ("mle", "mode")
PRIORS = {
    "raftery": "Raftery",
    "g": "GPrior",
    "conjugate": "Conjugate",
    "flat": "Flat",
    "gelman": "Gelman",
    "chen_ibrahim": "ChenIbrahim",
    "shrinkage": "Shrinkage",
}
"""R's name for each prior, and its class."""
EXPERIMENTS = ("table1", "table2", "table3", "bodyfat", "chapman", "spambase")
