"""R's serialisation format, taken apart. Nothing is evaluated, as it could be by R's readRDS.

The layout is that of `ReadItem`, in R's serialize.c. Functions, environments and the like are
passed over, so that one in an unused column does not stop the reading.
"""

import codecs
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plasso_r.reading.sheet import check_size
from plasso_r.reading.source import Source

NA_INTEGER = -(2**31)
MERGED_TEXT = "merged text"
"""The type of as.character(x), if it may give two long numbers one text."""
_SYMBOL, _ENVIRONMENT, _STRING, _BYTECODE, _POINTER, _WEAK = 1, 4, 9, 21, 22, 23
_RAW, _S4, _ALTERNATIVE, _REFERENCE = 24, 25, 238, 255
_PAIRS, _BUILTINS, _NAMED_SPACES = (2, 3, 5, 6, 17), (7, 8), (247, 248, 249)
_CONSTANTS = (0, 241, 242, 250, 251, 252, 253, 254)
_VECTORS = {10: "logical", 13: "integer", 14: "double", 15: "complex", 16: "character"}
_VECTORS |= {19: "list", 20: "expression", _RAW: "raw"}
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN1, _UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15


@dataclass(frozen=True)
class RObject:
    type: str
    values: Any = ()
    """Numbers are an array or a range. A pairlist has (tag, value) pairs."""
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute(self, name: str) -> Sequence[Any]:
        return self.attributes.get(name, _OTHER).values


_OTHER = RObject("other")


def unserialize(content: bytes, source: Source) -> RObject:
    """Bytes that are not text in the file's code page become lone surrogates."""
    return _Parser(content, source).item()


class _Parser:
    def __init__(self, content: bytes, source: Source) -> None:
        self._file, self._source = io.BytesIO(content), source
        self._is_ascii = self._file.readline().startswith(b"A")
        self._references: list[Any] = []
        self._cells = 0
        version = self._numbers(">i4", 3)[0]
        native = self._bytes().decode("ascii") if version == 3 else "utf-8"
        try:
            native = codecs.lookup(native).name
        except LookupError:
            native = "utf-8"
        # In the C locale, R passes text through as it came.
        self._encoding = source.options.encoding or native.replace("ascii", "utf-8")

    def _take(self, size: int) -> bytes:
        taken = self._file.readline() if self._is_ascii else self._file.read(size)
        if size < 0 or (not taken.endswith(b"\n") if self._is_ascii else len(taken) < size):
            raise ValueError("it ends too soon")
        return taken.strip() if self._is_ascii else taken

    def _integer(self) -> int:
        taken = self._take(4)
        return int(taken) if self._is_ascii else int.from_bytes(taken, "big", signed=True)

    def _bytes(self, size: int | None = None) -> bytes:
        taken = self._take(self._integer() if size is None else size)
        if self._is_ascii:
            return taken.replace(rb"\?", b"?").decode("unicode_escape").encode("latin-1")
        return taken

    def _numbers(self, dtype: str, count: int) -> np.ndarray:
        if not self._is_ascii:
            return np.frombuffer(self._take(count * np.dtype(dtype).itemsize), dtype)
        words = (self._take(0).decode() for _ in range(count))
        if dtype == ">u1":
            return np.array([int(word, 16) for word in words], dtype)
        na = NA_INTEGER if dtype == ">i4" else np.nan
        return np.array([_ascii_number(word, na) for word in words]).astype(dtype)

    def _counted(self, count: int) -> int:
        # Row names and other attributes count too, so a table at the limit needs some room.
        self._cells += abs(count)
        check_size(self._cells // 3, self._source)
        return count

    def item(self, flags: int | None = None) -> Any:
        flags = self._integer() if flags is None else flags
        kind = flags & 255
        if kind == _STRING:
            page = self._encoding
            if flags & _UTF8:
                page = "utf-8"
            elif flags & _LATIN1:
                page = "cp1252"
            size = self._integer()
            return None if size == -1 else self._bytes(size).decode(page, "surrogateescape")
        if kind in _CONSTANTS:
            return _OTHER
        if kind == _REFERENCE:
            return self._references[(flags >> 8 or self._integer()) - 1]
        if kind == _SYMBOL:
            self._references.append(self.item())
            return self._references[-1]
        if kind in _PAIRS:
            return self._pairs(flags)
        if kind == _ALTERNATIVE:
            return self._alternative()
        if kind in _VECTORS:
            parsed = RObject(_VECTORS[kind], self._vector(_VECTORS[kind]))
        else:
            parsed = RObject("other")
            self._skip(kind)
        if flags & _HAS_ATTRIBUTES:
            parsed.attributes.update(self.item().values)
        return parsed

    def _vector(self, kind: str) -> Any:
        count = self._counted(self._integer())
        if kind in ("character", "list", "expression"):
            return [self.item() for _ in range(count)]
        dtype = {"double": ">f8", "complex": ">f8", "raw": ">u1"}.get(kind, ">i4")
        return self._numbers(dtype, 2 * count if kind == "complex" else count)

    def _pairs(self, flags: int) -> RObject:
        pairs = []
        while flags & 255 in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item() if flags & _HAS_TAG else None
            pairs.append((tag, self.item()))
            flags = self._integer()
        last = self.item(flags)
        if last is not _OTHER:
            pairs.append((None, last))
        self._counted(len(pairs))
        return RObject("pairlist", pairs)

    def _alternative(self) -> RObject:
        """A vector that R stores as a recipe, such as 1:100 or as.character(x)."""
        name, state = self.item().values[0][1], self.item()
        attributes = dict(self.item().values)
        if name in ("compact_intseq", "compact_realseq"):
            count, first, step = map(int, state.values)
            values = range(first, first + self._counted(count) * step, step)
            return RObject("integer" if name == "compact_intseq" else "double", values, attributes)
        if name != "deferred_string" and not name.startswith("wrap_"):
            return RObject("other", (), attributes)
        inner = state.values[0][1] if state.type == "pairlist" else state.values[0]
        if name == "deferred_string":
            scipen = int(state.values[1][1].values[0])
            given = plain_values(inner)
            texts = [_as_character(value, scipen) for value in given]
            long = {
                v: text for v, text in zip(given, texts, strict=True) if text and abs(v) >= 1e15
            }
            is_sure = len(set(long.values())) == len(long)
            return RObject("character" if is_sure else MERGED_TEXT, texts, attributes)
        return RObject(inner.type, inner.values, attributes)

    def _skip(self, kind: int) -> None:
        items = 0
        if kind in _NAMED_SPACES:
            items = int(self._numbers(">i4", 2)[1])
        elif kind == _ENVIRONMENT:
            self._integer()
            items = 4
        elif kind == _POINTER:
            items = 2
        elif kind in _BUILTINS:
            self._bytes()
        elif kind == _BYTECODE:
            self._integer()
            self._skip_bytecode(kind)
        elif kind not in (_WEAK, _S4):
            raise ValueError(f"it has an object of the unknown type {kind}")
        if kind in (*_NAMED_SPACES, _ENVIRONMENT, _POINTER, _WEAK):
            self._references.append(_OTHER)
        for _ in range(items):
            self.item()

    def _skip_bytecode(self, kind: int) -> None:
        """Compiled functions have their own codes for calls, and for calls that are repeated."""
        repeated, first_of_repeated, calls, calls_with_attributes = 243, 244, (2, 6), (239, 240)
        if kind == first_of_repeated:
            kind = int(self._numbers(">i4", 2)[1])
        if kind == repeated:
            self._integer()
            return
        self.item()
        if kind in calls_with_attributes:
            self.item()
        parts = 0
        if kind == _BYTECODE:
            parts = self._integer()
        elif kind in calls + calls_with_attributes:
            parts = 2
        for _ in range(parts):
            self._skip_bytecode(self._integer())


def _ascii_number(word: str, na: float) -> float:
    if word == "NA":
        return na
    return float.fromhex(word) if "x" in word else float(word)


def plain_values(vector: RObject) -> list[Any]:
    """Numbers, booleans or texts, with None or NaN for NA."""
    values = vector.values.tolist() if isinstance(vector.values, np.ndarray) else vector.values
    if vector.type in ("logical", "integer"):
        convert = bool if vector.type == "logical" else int
        return [None if value == NA_INTEGER else convert(value) for value in values]
    return list(values)


def _as_character(value: float | None, scipen: int) -> str | None:
    """R writes 15 digits, in the shorter notation. But the fixed one rounds no whole number."""
    if value is None or np.isnan(value):
        return None
    if isinstance(value, int):
        return str(value)
    rounded = float(f"{value:.15g}") or 0.0
    fixed = f"{value:.0f}" if abs(value) >= 1e15 else np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return (scientific if len(fixed) > len(scientific) + scipen else fixed).replace("inf", "Inf")
