"""Progress bars, for terminals and notebooks."""

import shutil
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

DELAY_SECONDS = 2.0
"""Quick work makes no bar at all. In a notebook, even a hidden one would slow each small fit."""


@contextmanager
def progress_bar(
    description: str, total: int, *, enabled: bool = True, initial: int = 0
) -> Iterator[Callable[[], None] | None]:
    """A function that counts steps, or None where nobody would see them."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (enabled and (on_terminal or _in_notebook())):
        yield None
        return
    started, steps, bar = time.monotonic(), initial, None

    def tick() -> None:
        nonlocal steps, bar
        steps += 1
        if bar is not None:
            bar.update()
        elif time.monotonic() - started >= DELAY_SECONDS:
            bar = _new_bar(description, total, steps)

    try:
        yield tick
    finally:
        if bar is not None:
            bar.close()


def _in_notebook() -> bool:
    return "ipykernel.zmqshell" in sys.modules


def _new_bar(description: str, total: int, steps: int) -> Any:
    with warnings.catch_warnings():
        # A notebook without ipywidgets gets a bar of text, which needs no warning.
        warnings.filterwarnings("ignore", module="tqdm")
        from tqdm.auto import tqdm

    size = {}
    if not _in_notebook():
        # tqdm draws nothing on a terminal that reports no size, as some containers' do.
        columns, lines = shutil.get_terminal_size()
        size = {"ncols": (columns or 80) - 1, "nrows": lines or 24}
    return tqdm(desc=description, total=total, initial=steps, leave=False, miniters=1, **size)
