"""From flags to the options of `plasso_r.fit`."""

import dataclasses
from argparse import Namespace
from collections.abc import Callable, Collection
from typing import Any

from plasso_r import priors
from plasso_r._inputs.choices import PRIORS
from plasso_r._inputs.options import Options
from plasso_r._support.errors import InputError, show, show_list
from plasso_r._support.rules import VALUES
from plasso_r.priors import MCMC
from plasso_r.reading.sheet import listed, spelling


def model_options(flags: Namespace) -> dict[str, Any]:
    """No command has every flag. One for a plain value has the option's own name."""
    plain = [rule.python for rule in VALUES.values() if rule.kind != "data"]
    names = [
        name for name in (*plain, "link", "folds") if hasattr(Options, name) and name != "method"
    ]
    options = _given(flags, names)
    if getattr(flags, "no_standardize", False):
        options["standardize"] = False
    options["prior"] = _prior(flags)
    lengths = _given(flags, ("draws", "burnin"))
    if lengths and flags.posterior != "mcmc":
        raise InputError("--draws and --burnin have no meaning without --posterior mcmc.")
    options["posterior"] = MCMC(**lengths) if lengths else flags.posterior
    if words := getattr(flags, "penalty_weights", None):
        is_keyword = len(words) == 1 and "=" not in words[0]
        options["penalty_weights"] = words[0] if is_keyword else _pairs(words, "--penalty-weights")
    return options


def _given(flags: Namespace, names: Collection[str]) -> dict[str, Any]:
    return {name: getattr(flags, name) for name in names if getattr(flags, name, None) is not None}


def respelled(weights: dict[str, float], names: Collection[str]) -> dict[str, float]:
    """--penalty-weights, by the model's own `names`."""
    words = [f"{name}={weight}" for name, weight in weights.items()]
    return _pairs(words, "--penalty-weights", lambda name: spelling(name, names))


def search_options(flags: Namespace, columns: Collection[str]) -> dict[str, Any]:
    options = {
        "max_size": flags.max_size,
        "keep": listed(flags.keep, columns) or None,
        "costs": _pairs(flags.costs, "--costs", lambda w: tuple(listed([w], columns))) or None,
        "curves": flags.curves or None,
        "impute": flags.impute or None,
    }
    return {name: value for name, value in options.items() if value is not None}


def _prior(flags: Namespace) -> Any:
    if flags.prior is None and flags.prior_option:
        raise InputError("--prior-option needs --prior.")
    name = flags.prior
    if name is None and flags.always_arm and flags.family != "gaussian":
        name = "gelman"
    if flags.always_arm and name != "gelman":
        raise InputError("--always-arm has no meaning without the gelman prior.")
    if name is None:
        return None
    given = _pairs(flags.prior_option, "--prior-option")
    kind = getattr(priors, PRIORS[name.replace("-", "_")])
    known = [field.name for field in dataclasses.fields(kind) if field.type is not bool]
    if unknown := given.keys() - set(known):
        raise InputError(
            f"The {name} prior has no option {show_list(sorted(unknown))}. It has "
            f"{show_list(known) or 'none'}."
        )
    return kind(**given, always_arm=True) if flags.always_arm else kind(**given)


def _pairs(words: list[str], flag: str, key: Callable[[str], Any] = str) -> dict[Any, float]:
    pairs = {}
    for word in words:
        name, _, value = word.rpartition("=")
        if key(name) in pairs:
            raise InputError(f"{flag} names {show(name)} twice.")
        try:
            pairs[key(name)] = float(value if name else "")
        except ValueError:
            raise InputError(f"{flag} takes NAME=NUMBER, not {show(word)}.") from None
    return pairs
