"""From flags to the reader's options, and from its advice back to flags."""

import dataclasses
import shlex
from argparse import Namespace

from plasso_r.cli.messages import note
from plasso_r.reading.roles import Roles
from plasso_r.reading.source import Mends, ReadOptions, Source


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


def _as_flags(mends: Mends) -> str:
    words = []
    for name, given in mends.items():
        flag = "--impute" if name == "keep_missing" else "--" + name.replace("_", "-")
        values = given if isinstance(given, list) else [given] * (given not in ("", True))
        # A name that starts with a hyphen would be taken for a flag.
        joined = [f"{flag}={one}" for one in values if name != "missing" and str(one)[0] == "-"]
        plain = [str(one) for one in values if f"{flag}={one}" not in joined]
        words += [flag, *plain] * bool(plain or not joined) + joined
    return shlex.join(words)
