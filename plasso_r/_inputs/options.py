"""The options of a fit that do not depend on the data, and which of them go together."""

from dataclasses import dataclass, fields
from typing import Any

from plasso_r._inputs.choices import (
    ESTIMATED_WEIGHTS,
    GRIDS,
    LINKS,
    LOSSES,
    METHODS,
    PREDICTIVE_METHODS,
    RULES,
    TUNINGS,
)
from plasso_r._support.errors import InputError, show, show_some
from plasso_r._support.validation import (
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_seed,
)
from plasso_r.priors import CLOSED_FORM, MCMC, Gelman, Prior, Raftery, Shrinkage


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
        raise InputError(f"plasso_r.fit has no option {show_some(sorted(unknown))}.")
    return Options(**given)


def scalar_arguments(options: Options) -> dict[str, Any]:
    """Check the options, and return the simple ones under the names that R gives them."""
    family = check_choice("family", options.family, LINKS)
    link = LINKS[family][0] if options.link is None else options.link
    arguments: dict[str, Any] = {
        "method": check_choice("method", options.method, METHODS),
        "family": family,
        "link": check_choice(f"link, for the {family} family,", link, LINKS[family]),
        "standardize": check_flag("standardize", options.standardize),
        "loss": check_choice("loss", options.loss, LOSSES),
        "rule": check_choice("rule", options.rule, RULES),
        "seed": check_seed(options.seed),
        "tol": check_number("tol", options.tol, above=0, below=1),
        "max_iter": check_integer("max_iter", options.max_iter, 1),
        "as_published": check_flag("as_published", options.as_published),
    }
    check_flag("progress", options.progress)
    # These travel only when set, so that other fits still save in the first format.
    later = {
        "normalize_weights": check_flag("normalize_weights", options.normalize_weights),
        "refit": check_flag("refit", options.refit),
        "tuning": check_choice("tuning", options.tuning, TUNINGS),
        "grid": check_choice("grid", options.grid, GRIDS),
    }
    arguments |= {name: value for name, value in later.items() if value != getattr(Options, name)}
    if options.lambda_ is not None:
        arguments["lambda"] = check_number("lambda_", options.lambda_, at_least=0)
    if options.tau is not None:
        arguments["tau"] = check_number("tau", options.tau, at_least=0)
    _check_method(options)
    _check_penalty(options)
    _check_tuning(options)
    _check_full_model(options)
    if options.posterior == "mcmc" or isinstance(options.posterior, MCMC):
        mcmc = options.posterior if isinstance(options.posterior, MCMC) else MCMC()
        arguments["mcmc"] = {"draws": int(mcmc.draws), "burnin": int(mcmc.burnin)}
    return arguments


def _refuse(options: Options, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        value, default = getattr(options, name), getattr(Options, name)
        if value is not default and not (isinstance(value, int | str) and value == default):
            raise InputError(f"{name} has no meaning {reason}.")


def _check_method(options: Options) -> None:
    method = options.method
    if method == "wplasso" and options.family != "gaussian":
        raise InputError(
            f"wplasso is defined for the Gaussian family only. For the {options.family} family, "
            "use method='plasso'."
        )
    if method not in PREDICTIVE_METHODS:
        unused = ("posterior", "reference", "X_future") + ("prior",) * (not options.weights_by_mode)
        _refuse(options, unused, f"for method={method!r}, which fits y itself, with no full model")
    if method == "lasso":
        _refuse(options, ("as_published",), "for method='lasso': the paper has no such column")
    if method == "alasso" and options.as_published:
        _refuse(options, ("penalty_weights",), "for alasso as published, which sets its own")
    if options.family != "binomial":
        _refuse(options, ("event",), f"for the {options.family} family")
    if options.sample_weight is None:
        _refuse(options, ("normalize_weights",), "without sample_weight")
    if options.X_future is None or options.offset is None:
        _refuse(options, ("offset_future",), "without both X_future and offset")
    elif options.offset_future is None:
        raise InputError("With offset and X_future, offset_future must give the points' offsets.")


def _check_penalty(options: Options) -> None:
    if options.lambda_ is not None and options.tau is not None:
        raise InputError("Give lambda_ or tau, not both: each fixes the other.")
    if options.fixes_lambda:
        reason = "when lambda_ or tau fixes the penalty: there is no cross-validation"
        _refuse(options, ("folds", "loss", "rule", "tuning"), reason)
    if isinstance(options.penalty_weights, str):
        check_choice("penalty_weights", options.penalty_weights, ("equal", *ESTIMATED_WEIGHTS))


def _check_tuning(options: Options) -> None:
    if options.family != "gaussian":
        reason = f"for the {options.family} family: GCV and fractions are for the Gaussian one"
        _refuse(options, ("tuning", "grid"), reason)
    if options.grid == "fraction":
        _refuse(options, ("lambdas",), "with grid='fraction', whose points `fractions` gives")
    else:
        _refuse(options, ("fractions",), "without grid='fraction'")
    if options.tuning == "gcv":
        _refuse(options, ("folds", "loss", "rule"), "with tuning='gcv', which has no folds")
        reason = "with tuning='gcv', which holds only for a lasso fitted at the observed rows"
        _refuse(options, ("X_future", "refit"), reason)
    if options.as_published:
        _refuse(options, ("refit",), "with as_published: the paper's tables have no refit")


def _check_full_model(options: Options) -> None:
    if options.prior is not None and not isinstance(options.prior, Prior):
        raise InputError(
            f"prior must be a prior such as plasso_r.Raftery(), not {show(options.prior)}."
        )
    if not (options.posterior is None or isinstance(options.posterior, MCMC)):
        check_choice("posterior", options.posterior, ("plugin", "mcmc"))
    if options.reference is not None:
        _refuse(options, ("prior", "posterior"), "with reference, which is the full model")
        if options.weights_by_mode:
            raise InputError("penalty_weights='mode' needs a prior, and a reference has none.")
    if isinstance(options.effective_prior, Shrinkage):
        _refuse(options, ("posterior",), "for the Shrinkage prior, which has no MCMC")
    if isinstance(options.effective_prior, CLOSED_FORM):
        name = type(options.effective_prior).__name__
        if options.family != "gaussian":
            raise InputError(
                f"The {name} prior is for the Gaussian family. For the {options.family} family, "
                "use Gelman() or ChenIbrahim()."
            )
        _refuse(options, ("posterior",), f"for the {name} prior, which has a closed form")
