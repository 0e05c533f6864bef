"""From flags to the reader's options, and from its advice back to flags."""

import dataclasses
import shlex
from argparse import Namespace

from plasso_r.cli.messages import note
from plasso_r.reading.roles import Roles
from plasso_r.reading.source import Fixes, ReadOptions, Source


def source_of(path: str, flags: Namespace) -> Source:
    keep_missing = getattr(flags, "impute", False)
    options = ReadOptions(**_fields(ReadOptions, flags), keep_missing=keep_missing)
    return Source(path, options, note, _as_flags)


def roles_of(flags: Namespace) -> Roles:
    pairs = [*getattr(flags, "costs", ()), *(getattr(flags, "penalty_weights", None) or ())]
    needed = [*getattr(flags, "keep", ()), *(pair.rpartition("=")[0] for pair in pairs)]
    return Roles(**_fields(Roles, flags), needed=needed)


def _fields(kind: type, flags: Namespace) -> dict:
    """No command has every flag."""
    return {f.name: getattr(flags, f.name) for f in dataclasses.fields(kind) if f.name in flags}


def _as_flags(fixes: Fixes) -> str:
    words = []
    for name, given in fixes.items():
        flag = "--impute" if name == "keep_missing" else "--" + name.replace("_", "-")
        if given in ("", True):
            words.append(flag)
            continue
        arguments = map(str, given) if isinstance(given, list) else [str(given)]
        plain, joined = [], []
        for argument in arguments:
            # A name that starts with a hyphen would be taken for a flag.
            if name != "missing" and argument[0] == "-":
                joined.append(f"{flag}={argument}")
            else:
                plain.append(argument)
        if plain or not joined:
            words += [flag, *plain]
        words += joined
    return shlex.join(words)
