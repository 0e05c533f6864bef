"""The options of a fit that do not depend on the data, and which of them go together."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from plasso_r._inputs.choices import LINKS, PREDICTIVE_METHODS, PRIORS
from plasso_r._support.errors import InputError, show, show_list
from plasso_r._support.rules import VALUES, check_conflicts
from plasso_r._support.validation import check_choice, check_flag
from plasso_r._support.values import check_option
from plasso_r.priors import MCMC, Gelman, Prior, Raftery


@dataclass(frozen=True)
class Options:
    """The arguments of `plasso_r.fit`, as the user gave them. That function describes them."""

    method: str = "plasso"
    family: str = "gaussian"
    link: str | None = None
    prior: Prior | None = None
    posterior: str | MCMC | None = None
    reference: Any = None
    X_future: Any = None
    offset_future: Any = None
    penalty_weights: Any = None
    standardize: bool = True
    sample_weight: Any = None
    normalize_weights: bool = False
    offset: Any = None
    clusters: Any = None
    time: Any = None
    event: Any = None
    lambda_: float | None = None
    tau: float | None = None
    lambdas: Any = None
    grid: str = "lambda"
    fractions: Any = None
    refit: bool = False
    tuning: str = "cv"
    folds: Any = 5
    loss: str = "deviance"
    rule: str = "min"
    seed: int = 0
    tol: float = 1e-7
    max_iter: int = 1_000_000
    as_published: bool = False
    progress: bool = True

    @property
    def fixes_lambda(self) -> bool:
        return self.lambda_ is not None or self.tau is not None

    @property
    def cross_validates(self) -> bool:
        return not self.fixes_lambda and self.tuning == "cv"

    @property
    def weights_by_mode(self) -> bool:
        return isinstance(self.penalty_weights, str) and self.penalty_weights == "mode"

    @property
    def effective_prior(self) -> Prior | None:
        """The prior, with its default; None if the fit uses none."""
        if self.reference is not None or not (
            self.method in PREDICTIVE_METHODS or self.weights_by_mode
        ):
            return None
        return self.prior or (Raftery() if self.family == "gaussian" else Gelman())


def named_options(given: dict[str, Any]) -> Options:
    if unknown := given.keys() - {field.name for field in fields(Options)}:
        raise InputError(f"plasso_r.fit has no option {show_list(sorted(unknown))}.")
    return Options(**given)


def prior_name(prior: Prior) -> str:
    """As R knows it."""
    kinds = [kind.__name__ for kind in type(prior).__mro__]
    return next(name for name, kind in PRIORS.items() if kind in kinds)


def scalar_arguments(options: Options, *also_set: str) -> dict[str, Any]:
    """Check the options, and return the simple ones under the names that R gives them."""
    rules = [rule for rule in VALUES.values() if hasattr(Options, rule.python)]
    given = {rule.name: getattr(options, rule.python) for rule in rules}
    are_set = {rule.name for rule in rules if is_set(options, rule.python)}
    arguments = {}
    for rule in rules:
        if rule.kind != "data" and (rule.name in are_set or given[rule.name] is not None):
            value = check_option(rule.name, given[rule.name])
            # So a fit that sets no later option still saves in the first format.
            if rule.version == 1 or rule.name in are_set:
                arguments[rule.name] = value
    links = LINKS[options.family]
    link = links[0] if options.link is None else options.link
    arguments["link"] = check_choice(f"link, for the {options.family} family,", link, links)
    check_flag("progress", options.progress)
    if isinstance(options.penalty_weights, str):
        check_choice("penalty_weights", options.penalty_weights, VALUES["penalty_weights"].words)
    if options.prior is not None and not isinstance(options.prior, Prior):
        raise InputError(
            f"prior must be a prior such as plasso_r.Raftery(), not {show(options.prior)}."
        )
    if not (options.posterior is None or isinstance(options.posterior, MCMC)):
        check_choice("posterior", options.posterior, ("plugin", "mcmc"))
    prior = options.effective_prior
    check_conflicts(given | {"prior": prior and prior_name(prior)}, {*are_set, *also_set})
    if options.posterior == "mcmc" or isinstance(options.posterior, MCMC):
        mcmc = options.posterior if isinstance(options.posterior, MCMC) else MCMC()
        arguments["mcmc"] = {"draws": int(mcmc.draws), "burnin": int(mcmc.burnin)}
    return arguments


def is_set(options: Any, name: str) -> bool:
    """Whether this field of a dataclass differs from its default."""
    value, default = getattr(options, name), getattr(type(options), name)
    return value is not default and not (np.isscalar(value) and value == default)
