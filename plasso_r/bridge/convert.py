"""Exact conversion between Python and R. Call these only while holding the session's lock.

| Python                      | R                                 |
|-----------------------------|-----------------------------------|
| None                        | NULL                              |
| bool, array of bool         | logical                           |
| number, any other array     | double                            |
| str, tuple of str           | character                         |
| dict, list                  | named list, list                  |
| function of no arguments    | function (to R only)              |

A vector comes back as an array even if it has one element, and any NA as a quiet NaN. This
uses R's C API through rpy2: an rpy2 object for each element would add a tenth to a small fit.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from rpy2 import rinterface
from rpy2.rinterface_lib import _rinterface_capi, openrlib

from plasso_r._support.arrays import column_copy

_R, _ffi = openrlib.rlib, openrlib.ffi
_NULL, _LOGICAL, _INTEGER, _DOUBLE, _STRING, _LIST = 0, 10, 13, 14, 16, 19
_NAMES, _DIM = _R.Rf_install(b"names"), _R.Rf_install(b"dim")
_INTEGER_NA = np.iinfo(np.int32).min


def to_r(value: Any, functions: list[Any]) -> Any:
    """`functions` collects the Python functions, which R may call only while that list lives."""
    holder = rinterface.ListSexpVector([rinterface.NULL])
    _store(holder.__sexp__._cdata, 0, value, functions)
    return holder[0]


def _store(parent: Any, position: int, value: Any, functions: list[Any]) -> None:
    """Build `value` inside the R list `parent`, which keeps it from the garbage collector."""

    def allocate(kind: int, size: int) -> Any:
        sexp = _R.Rf_allocVector(kind, size)
        _R.SET_VECTOR_ELT(parent, position, sexp)
        return sexp

    if value is None:
        return
    if isinstance(value, str | tuple):
        texts = (value,) if isinstance(value, str) else value
        _fill_strings(allocate(_STRING, len(texts)), texts)
    elif isinstance(value, list | dict):
        items = value
        if isinstance(value, dict):
            value = {name: item for name, item in value.items() if item is not None}
            items = list(value.values())
        sexp = allocate(_LIST, len(items))
        for inner, item in enumerate(items):
            _store(sexp, inner, item, functions)
        if isinstance(value, dict) and value:
            with _attribute(sexp, _NAMES, _STRING, len(value)) as names:
                _fill_strings(names, value)
    elif callable(value):
        # rpy2 complains unless the function returns an R vector.
        functions.append(rinterface.rternalize(lambda: value() or rinterface.BoolSexpVector([])))
        _R.SET_VECTOR_ELT(parent, position, functions[-1].__sexp__._cdata)
    else:
        array = np.asarray(value)
        sexp = allocate(_LOGICAL if array.dtype == np.bool_ else _DOUBLE, array.size)
        column_copy(array, _view(sexp, array.size).reshape(array.shape, order="F"))
        if array.ndim > 1:
            with _attribute(sexp, _DIM, _INTEGER, array.ndim) as shape:
                _view(shape, array.ndim)[:] = array.shape


@contextmanager
def _attribute(sexp: Any, symbol: Any, kind: int, size: int) -> Iterator[Any]:
    value = _R.Rf_protect(_R.Rf_allocVector(kind, size))
    try:
        yield value
        _R.Rf_setAttrib(sexp, symbol, value)
    finally:
        _R.Rf_unprotect(1)


def _fill_strings(sexp: Any, texts: Iterable[str]) -> None:
    for position, text in enumerate(texts):
        _R.SET_STRING_ELT(sexp, position, _R.Rf_mkCharCE(text.encode(), _R.CE_UTF8))


def _view(sexp: Any, size: int) -> np.ndarray:
    """R's own memory: it dangles once R has collected `sexp`."""
    if _rinterface_capi._TYPEOF(sexp) == _DOUBLE:
        return np.frombuffer(_ffi.buffer(_R.REAL(sexp), 8 * size), np.float64)
    return np.frombuffer(_ffi.buffer(_R.INTEGER(sexp), 4 * size), np.int32)


def from_r(value: Any) -> Any:
    """Copy a whole R value while `value` keeps it from R's garbage collector."""
    return _copy(value.__sexp__._cdata)


def _copy(sexp: Any) -> Any:
    kind = _rinterface_capi._TYPEOF(sexp)
    if kind == _NULL:
        return None
    if kind == _STRING:
        texts = _strings(sexp)
        return texts[0] if len(texts) == 1 else texts
    size = _R.Rf_xlength(sexp)
    if kind == _LIST:
        items = [_copy(_R.VECTOR_ELT(sexp, position)) for position in range(size)]
        names = _R.Rf_getAttrib(sexp, _NAMES)
        return items if names == _R.R_NilValue else dict(zip(_strings(names), items, strict=True))
    if kind == _DOUBLE:
        array = _view(sexp, size).copy()
        # R's NA is a signalling NaN, which makes numpy warn at its first use.
        array[np.isnan(array)] = np.nan
    elif kind in (_INTEGER, _LOGICAL):
        whole = _view(sexp, size)
        array = whole.astype(np.bool_ if kind == _LOGICAL else np.int64)
        if (whole == _INTEGER_NA).any():
            array = np.where(whole == _INTEGER_NA, np.nan, whole)
    else:
        raise TypeError(f"An R value of type {kind} has no Python form.")
    shape = _R.Rf_getAttrib(sexp, _DIM)
    return array if shape == _R.R_NilValue else array.reshape(_copy(shape), order="F")


def _strings(sexp: Any) -> tuple[str, ...]:
    return tuple(
        _ffi.string(_R.R_CHAR(_R.STRING_ELT(sexp, position))).decode("utf-8", "replace")
        for position in range(_R.Rf_xlength(sexp))
    )
