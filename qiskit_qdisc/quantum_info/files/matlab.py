"""Check the structure of a MATLAB file of format 5 to 7, before SciPy reads it.

SciPy's compiled reader trusts the types, counts and sizes that a file states. One wrong byte among
them can make it crash the interpreter, or allocate gigabytes.

After a header of 128 bytes, each variable is one *element*, which may be compressed. An element is
a tag of 8 bytes, with a type and a length, and then its data. The data of an array is a sequence of
elements again: its flags, its shape, its name, and then its numbers, or the arrays that a cell
array or a struct contains.
"""

import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from math import prod

from ..._support import MAX_FILE_BYTES

_HEADER_BYTES = 128
# The types of element. Text counts as numbers.
_NUMBERS, _ARRAY, _COMPRESSED = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}, 14, 15
# The classes of array. The range has text, sparse matrices and each type of number.
_SPARSE, _OPAQUE, _OF_NUMBERS = 5, 17, range(4, 16)


def unpacked_size(raw: bytes) -> int:
    """The bytes that a file's arrays take, at 8 for each real number.

    Raises:
        ValueError: If the structure is damaged. ``struct.error`` and ``zlib.error`` mean that too.
    """
    order = _byte_order(raw)
    entries = 0
    for kind, variable in _variables(raw):
        if kind == _COMPRESSED:
            variable = memoryview(zlib.decompressobj().decompress(variable[8:], MAX_FILE_BYTES + 1))
        if len(variable) > MAX_FILE_BYTES:
            return len(variable)
        elements = _elements(variable, order)
        for kind, data in elements:
            if kind == _ARRAY and data:
                entries += _check_array(elements, order, max_entries=len(variable))
    return 8 * entries


def single_variables(raw: bytes) -> Iterator[bytes]:
    """For each variable of a file, a file that holds only that one."""
    return (raw[:_HEADER_BYTES] + variable for _, variable in _variables(raw))


def _byte_order(raw: bytes) -> str:
    return "<" if raw[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"


def _variables(raw: bytes) -> Iterator[tuple[int, memoryview]]:
    """The type of each variable's element, and that element with its tag."""
    rest = memoryview(raw)[_HEADER_BYTES:]
    while rest:
        kind, length = struct.unpack_from(f"{_byte_order(raw)}II", rest)
        yield kind, rest[: 8 + length]
        rest = rest[8 + length :]


def _check_array(elements: Iterator[tuple[int, memoryview]], order: str, max_entries: int) -> int:
    """Consume an array's description and numbers, and return how many real numbers it has."""
    (_, flags), (_, dimensions), _name = islice(elements, 3)
    bits, _ = struct.unpack(f"{order}II", flags)
    array_class, is_complex = bits & 0xFF, bits & 0x800
    if array_class == _OPAQUE:
        return 0  # an object of one of MATLAB's classes, which has no shape
    shape: tuple[int, ...] = struct.unpack(f"{order}{len(dimensions) // 4}I", dimensions)
    if not shape or (array_class != _SPARSE and prod(shape) > max_entries):
        raise ValueError("an array has a wrong shape")
    if array_class in _OF_NUMBERS:
        # Imaginary parts follow the real ones, and a sparse matrix has two lists of indices too.
        parts = 2 if is_complex else 1
        if array_class == _SPARSE:
            parts += 2
        if sum(kind in _NUMBERS for kind, _ in islice(elements, parts)) < parts:
            raise ValueError("an array lacks its numbers")
    return prod(shape) * (2 if is_complex else 1)


def _elements(rest: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the data of each element, with those inside an array right after the array.

    That is how SciPy meets them: it does not use the length in an array's tag to find its end.
    """
    while rest:
        kind, length = struct.unpack_from(f"{order}II", rest)
        if kind > 0xFFFF:  # a short element, whose tag and data take 4 bytes each
            length, kind = divmod(kind, 0x10000)
            yield kind, rest[4 : 4 + length]
            rest = rest[8:]
        elif kind == _ARRAY:
            rest = rest[8:]
            yield kind, rest[:length]
        elif 8 + length <= len(rest):
            yield kind, rest[8 : 8 + length]
            rest = rest[8 + length + -length % 8 :]  # data is padded to a multiple of 8 bytes
        else:
            raise ValueError("it is shorter than its header says")
