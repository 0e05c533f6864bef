"""Progress bars, for terminals only."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DELAY_SECONDS = 2.0
"""Quick work shows no bar at all."""


@contextmanager
def progress_bar(
    description: str, total: int, *, enabled: bool = True, initial: int = 0
) -> Iterator[Callable[[], None] | None]:
    """A function that counts steps, or None where nobody would see them."""
    if not (enabled and sys.stderr is not None and sys.stderr.isatty()):
        yield None
        return
    from tqdm import tqdm

    # tqdm draws nothing on a terminal that reports no size, as some containers' do.
    columns, lines = shutil.get_terminal_size()
    looks = {"ncols": (columns or 80) - 1, "nrows": lines or 24, "leave": False, "miniters": 1}
    with tqdm(desc=description, total=total, initial=initial, delay=DELAY_SECONDS, **looks) as bar:

        def tick() -> None:
            bar.update()

        yield tick
