"""What the commands write."""

import json
import sys
from typing import Any

from plasso_r._support.text import printable


def note(message: str) -> None:
    print("plasso-r: " + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_json(content: dict[str, Any]) -> None:
    """Doubles are exact. A key whose value is None stays, as null."""
    from plasso_r.conformance.case import to_json

    plain = {name: to_json(value) for name, value in content.items()}
    print(json.dumps(plain, indent=2, allow_nan=False))
