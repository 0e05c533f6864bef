"""Reading in another process. A damaged file can crash a compiled reader, or fill the memory."""

import contextlib
import os
import warnings
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from plasso_r.reading import sheet

Result = TypeVar("Result")
_MOST_MEMORY = 8 * 2**30


def isolated(read: Callable[..., Result], *arguments: Any) -> Result:
    from joblib.externals.loky import ProcessPoolExecutor

    with ProcessPoolExecutor(1, env={"PYTHONFAULTHANDLER": "0"}) as worker:
        try:
            return worker.submit(_within_limits, sheet.MOST_CELLS, read, *arguments).result()
        except (BrokenProcessPool, MemoryError):
            raise RuntimeError("it is damaged, or unpacks to too much") from None


def _within_limits(most_cells: int, read: Callable[..., Result], *arguments: Any) -> Result:
    sheet.MOST_CELLS = most_cells
    warnings.simplefilter("ignore")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    try:
        return read(*arguments)
    except Exception:
        raise
    # A Rust panic is no Exception, and cannot be pickled.
    except BaseException as panic:
        raise RuntimeError(str(panic)) from None
