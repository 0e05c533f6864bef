"""From flags to the options of `plasso_r.fit`."""

import dataclasses
from argparse import Namespace
from typing import Any

from plasso_r import priors
from plasso_r._inputs.choices import PRIORS
from plasso_r._support.errors import InputError, show, show_some
from plasso_r.priors import MCMC

_AS_THEY_ARE = (
    *("family", "link", "lambda_", "tau", "lambdas", "folds", "loss", "rule", "seed", "tol"),
    *("max_iter", "as_published", "normalize_weights", "grid", "fractions", "refit", "tuning"),
)


def model_options(flags: Namespace) -> dict[str, Any]:
    options = {name: given for name in _AS_THEY_ARE if (given := getattr(flags, name)) is not None}
    options["standardize"] = not flags.no_standardize
    options["prior"] = _prior(flags)
    lengths = {name: n for name in ("draws", "burnin") if (n := getattr(flags, name)) is not None}
    if lengths and flags.posterior != "mcmc":
        raise InputError("--draws and --burnin have no meaning without --posterior mcmc.")
    options["posterior"] = MCMC(**lengths) if lengths else flags.posterior
    if words := flags.penalty_weights:
        is_keyword = len(words) == 1 and "=" not in words[0]
        options["penalty_weights"] = words[0] if is_keyword else _pairs(words, "--penalty-weights")
    return options


def _prior(flags: Namespace) -> Any:
    if flags.prior is None and flags.prior_option:
        raise InputError("--prior-option needs --prior.")
    name = flags.prior or ("gelman" if flags.always_arm and flags.family != "gaussian" else None)
    if flags.always_arm and name != "gelman":
        raise InputError("--always-arm has no meaning without the gelman prior.")
    if name is None:
        return None
    given = _pairs(flags.prior_option, "--prior-option")
    kind = getattr(priors, PRIORS[name.replace("-", "_")])
    known = [field.name for field in dataclasses.fields(kind) if field.type is not bool]
    if unknown := given.keys() - set(known):
        raise InputError(
            f"The {name} prior has no option {show_some(sorted(unknown))}. It has "
            f"{show_some(known) or 'none'}."
        )
    return kind(**given, always_arm=True) if flags.always_arm else kind(**given)


def _pairs(words: list[str], flag: str) -> dict[str, float]:
    pairs = {}
    for word in words:
        name, _, value = word.rpartition("=")
        try:
            pairs[name] = float(value if name else "")
        except ValueError:
            raise InputError(f"{flag} takes NAME=NUMBER, not {show(word)}.") from None
    return pairs
