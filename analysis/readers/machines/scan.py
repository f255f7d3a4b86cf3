"""Reads lines of plain numbers at speed, and stops at any other line, which CSV libraries cannot resume from."""

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import FloatArray, IntArray
from analysis.compiled import kernel

Bytes = NDArray[np.uint8]
_RETURN, _NEWLINE, _TAB, _BLANK, _QUOTE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _E = b'\r\n\t "+,-.09e'
_POWERS = 10.0 ** np.arange(200)
_FULL = 10**17


@kernel
def with_line_feeds(data: Bytes) -> Bytes:
    """CR LF and CR turned into LF, several times faster than `bytes.replace` does it."""
    out = np.empty(len(data), np.uint8)
    count = np.uint64(0)
    after_return = False
    for byte in data:
        out[count] = _NEWLINE if byte == _RETURN else byte
        count += np.uint64(not (after_return and byte == _NEWLINE))
        after_return = byte == _RETURN
    return out[:count]


@kernel
def _is_group(data: Bytes, at: int) -> bool:
    """Whether exactly three digits follow. The data end in a newline, so this cannot run off them."""
    end = at + 1
    while _ZERO <= data[end] <= _NINE:
        end += 1
    return end == at + 4


@kernel
def _read_number(data: Bytes, at: int, mark: int, group: int) -> tuple[float, int]:
    """The number that starts here, or NaN, and where it ends."""
    negative = data[at] == _MINUS
    if negative or data[at] == _PLUS:
        at += 1
    mantissa = exponent = digits = 0
    grouped = False
    while True:
        if _ZERO <= data[at] <= _NINE:
            if mantissa < _FULL:
                mantissa = 10 * mantissa + (int(data[at]) - _ZERO)
            else:
                exponent += 1
            digits += 1
        elif data[at] == group and mantissa > 0 and (grouped or digits <= 3) and _is_group(data, at):
            grouped = True
        else:
            break
        at += 1
    if data[at] == mark:
        at += 1
        while _ZERO <= data[at] <= _NINE:
            if mantissa < _FULL:
                mantissa = 10 * mantissa + (int(data[at]) - _ZERO)
                exponent -= 1
            digits += 1
            at += 1
    if data[at] | 32 == _E:
        at += 1
        sign = -1 if data[at] == _MINUS else 1
        if data[at] == _MINUS or data[at] == _PLUS:
            at += 1
        power, start = 0, at
        while _ZERO <= data[at] <= _NINE and at < start + 3:
            power = 10 * power + (int(data[at]) - _ZERO)
            at += 1
        exponent += sign * power
        digits *= at > start
    if digits == 0 or abs(exponent) >= len(_POWERS):
        return np.nan, at
    value = mantissa / _POWERS[-exponent] if exponent < 0 else mantissa * _POWERS[exponent]
    return -value if negative else value, at


@kernel
def scan_lines(
    data: Bytes, at: int, separator: int, marks: IntArray, slots: IntArray, fewest: int, out: FloatArray, row: int
) -> tuple[int, int, int]:
    """Fill `out` from `row` on with the lines from `at` on. Returns the place, the next row and the lines passed.

    Cell i goes to `out[slots[i]]` unless that slot is -1. It stops at the end, when `out` is full, or before a line
    that has text in a wanted cell, under `fewest` cells or more than there are slots. A mark of -1 is unknown.
    """
    lines = 0
    spaced = separator == _BLANK
    while at < len(data) and row < out.shape[1]:
        start, cells, filled = at, 0, False
        for slot in range(len(out)):
            out[slot, row] = np.nan
        while True:
            while data[at] == _BLANK or (spaced and data[at] == _TAB):
                at += 1
            quoted = data[at] == _QUOTE
            if quoted:
                at += 1
            stop = _QUOTE if quoted else separator
            if data[at] != stop and data[at] != _NEWLINE:
                if cells >= len(slots):
                    return start, row, lines
                filled = True
                if slots[cells] < 0:
                    while data[at] != stop and data[at] != _NEWLINE and not (spaced and data[at] == _TAB):
                        at += 1
                else:
                    mark = marks[cells]
                    group = _COMMA if mark == _POINT else _POINT if mark == _COMMA else -1
                    value, at = _read_number(data, at, -1 if mark == stop else mark, -1 if group == stop else group)
                    if np.isnan(value):
                        return start, row, lines
                    out[slots[cells], row] = value
            elif spaced and not quoted:
                break
            if quoted:
                if data[at] != _QUOTE:
                    return start, row, lines
                at += 1
            cells += 1
            while data[at] == _BLANK and not spaced:
                at += 1
            if data[at] == _NEWLINE:
                break
            if data[at] != separator and not (spaced and data[at] == _TAB):
                return start, row, lines
            at += 1
        if filled and cells < fewest:
            return start, row, lines
        at += 1
        lines += 1
        row += filled
    return at, row, lines
