"""Exact conversion between Python and R. Call these only while holding the session's lock.

| Python                      | R                                 |
|-----------------------------|-----------------------------------|
| None                        | NULL                              |
| bool, array of bool         | logical                           |
| number, any other array     | double                            |
| str, tuple of str           | character                         |
| dict, list                  | named list, list                  |
| function of no arguments    | function (to R only)              |

A vector comes back as an array even if it has one element, and any NA as a quiet NaN.
"""

from typing import Any

import numpy as np
from rpy2 import rinterface
from rpy2.rinterface_lib import _rinterface_capi, openrlib

_R, _ffi = openrlib.rlib, openrlib.ffi
_NULL, _LOGICAL, _INTEGER, _DOUBLE, _STRING, _LIST = 0, 10, 13, 14, 16, 19
_NAMES, _DIM = _R.Rf_install(b"names"), _R.Rf_install(b"dim")
_INTEGER_NA = np.iinfo(np.int32).min


def to_r(value: Any, functions: list[Any]) -> Any:
    """`functions` collects the Python functions, which R may call only while that list lives."""
    if value is None:
        return rinterface.NULL
    if isinstance(value, str):
        return rinterface.StrSexpVector([value])
    if isinstance(value, tuple):
        return rinterface.StrSexpVector(value)
    if isinstance(value, list):
        return rinterface.ListSexpVector([to_r(item, functions) for item in value])
    if isinstance(value, dict):
        given = {name: item for name, item in value.items() if item is not None}
        named = to_r(list(given.values()), functions)
        if given:
            named.do_slot_assign("names", rinterface.StrSexpVector(list(given)))
        return named
    if callable(value):
        functions.append(rinterface.rternalize(lambda: value() or rinterface.NULL))
        return functions[-1]
    return _vector(np.asarray(value))


def _vector(array: np.ndarray) -> Any:
    if array.dtype == np.bool_:
        vector = rinterface.BoolSexpVector(array.ravel(order="F").tolist())
    else:
        # from_memoryview reads only len() elements, which would cut a 2-D array short.
        flat = np.ravel(array.astype(np.float64, copy=False), order="F")
        vector = rinterface.FloatSexpVector.from_memoryview(flat.data)
    if array.ndim > 1:
        vector.do_slot_assign("dim", rinterface.IntSexpVector(array.shape))
    return vector


def from_r(value: Any) -> Any:
    """Copy a whole R value while `value` keeps it from R's garbage collector."""
    # Wrapping each element in an rpy2 object would cost more than a small fit's glmnet calls.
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
        array = _buffer(_R.REAL(sexp), size, np.float64)
        # R's NA is a signalling NaN, which makes numpy warn at its first use.
        array[np.isnan(array)] = np.nan
    elif kind in (_INTEGER, _LOGICAL):
        whole = _buffer(_R.INTEGER(sexp), size, np.int32)
        array = whole.astype(np.bool_ if kind == _LOGICAL else np.int64)
        if (whole == _INTEGER_NA).any():
            array = np.where(whole == _INTEGER_NA, np.nan, whole)
    else:
        raise TypeError(f"An R value of type {kind} has no Python form.")
    shape = _R.Rf_getAttrib(sexp, _DIM)
    return array if shape == _R.R_NilValue else array.reshape(_copy(shape), order="F")


def _buffer(pointer: Any, size: int, dtype: type[np.generic]) -> np.ndarray:
    return np.frombuffer(_ffi.buffer(pointer, size * np.dtype(dtype).itemsize), dtype).copy()


def _strings(sexp: Any) -> tuple[str, ...]:
    return tuple(
        _ffi.string(_R.R_CHAR(_R.STRING_ELT(sexp, position))).decode("utf-8", "replace")
        for position in range(_R.Rf_xlength(sexp))
    )
