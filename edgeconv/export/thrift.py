"""Writes Thrift's compact encoding, as far as it takes to edit the footer of a Parquet file, which pyarrow cannot.

It takes structs and lists in the form that kernels/decoding/thrift.pxd gives them.
"""

from typing import Any

Struct = dict[int, tuple[int, Any]]

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT = range(1, 13)
_LONG_LIST = 15


def encoded(value: Any, kind: int = STRUCT) -> bytes:
    """Bytes that stand for a struct are taken as its encoding."""
    if kind in (I16, I32, I64):
        return _unsigned((value << 1) ^ (value >> 63))
    if kind == BINARY:
        return _unsigned(len(value)) + bytes(value)
    if isinstance(value, bytes):
        return value
    if kind in (LIST, SET):
        item, items = value
        count = _unsigned(len(items)) if len(items) >= _LONG_LIST else b""
        return bytes([16 * min(len(items), _LONG_LIST) + item]) + count + b"".join(encoded(one, item) for one in items)
    parts, last = [], 0
    for number, (kind, field) in value.items():
        start = bytes([16 * (number - last) + kind]) if 0 < number - last < 16 else bytes([kind]) + encoded(number, I16)
        parts.append(start + encoded(field, kind))
        last = number
    return b"".join(parts) + b"\0"


def _unsigned(value: int) -> bytes:
    digits = bytearray()
    while value >= 0x80:
        digits.append(0x80 | (value & 0x7F))
        value >>= 7
    return bytes([*digits, value])
