"""Reads travel times from nested lists or NumPy arrays. They can be large, so this is quick."""

import reprlib
import struct
from itertools import starmap
from typing import Any

import numpy as np

from nextleg.arrays import Floats
from nextleg.errors import InputError
from nextleg.routing.search import TravelTimes
from nextleg.routing.vroom.request import LARGEST, Matrices


def read_travel(matrices: Matrices, where: str) -> TravelTimes:
    timed = matrices.departures is not None
    departures_s = _departures(matrices.departures, f"{where}.departures") if timed else np.zeros(1)
    where = f"{where}.durations"
    shape = _shape(matrices.durations, where)
    if len(shape) != 2 + timed or shape[-1] != shape[-2] or not shape[-1]:
        wanted = "[departure][from][to]" if timed else "[from][to], unless there are departures,"
        raise InputError(f"{where}: should be {wanted} and square, but has the shape {shape}")
    if timed and shape[0] != len(departures_s):
        raise InputError(f"{where}: has {shape[0]} matrices for {len(departures_s)} departures")

    durations_s = _numbers(matrices.durations, shape, where)
    travel = TravelTimes(departures_s, durations_s.reshape(-1, *shape[-2:]))
    wrong = ~(travel.least_s >= 0)
    np.fill_diagonal(wrong, False)
    if wrong.any():
        origin, target = np.argwhere(wrong)[0]
        values = travel.durations_s[:, origin, target]
        departure = np.argmin(values >= 0)
        cell = f"{f'[{departure}]' if timed else ''}[{origin}][{target}]"
        raise InputError(f"{where}{cell}: {values[departure]:g} is not a travel time")
    return travel


def _departures(given: Any, where: str) -> Floats:
    shape = _shape(given, where)
    if len(shape) != 1 or not shape[0]:
        raise InputError(f"{where}: should be an array of one or more times")
    departures_s = _numbers(given, shape, where)
    if not (sane := abs(departures_s) <= LARGEST).all():
        raise InputError(f"{where}[{np.argmin(sane)}]: is not a time")
    if not (rising := departures_s[1:] > departures_s[:-1]).all():
        raise InputError(f"{where}[{np.argmin(rising) + 1}]: departures must be ascending")
    return departures_s


def _shape(given: Any, where: str) -> tuple[int, ...]:
    """Going by the first element at each depth."""
    shape: list[int] = []
    while isinstance(given, list | tuple) and len(shape) <= 3:
        shape.append(len(given))
        given = given[0] if given else None
    if not shape and not isinstance(given, np.ndarray):
        raise InputError(f"{where}: should be an array, not {reprlib.repr(given)}")
    return (*shape, *getattr(given, "shape", ()))


def _numbers(given: Any, shape: tuple[int, ...], where: str) -> Floats:
    if isinstance(given, np.ndarray) and given.dtype.kind in "fiu":
        return np.ascontiguousarray(given, dtype=np.float64)
    _check_length(given, shape, where)
    numbers = np.empty(shape)
    _fill(numbers, given, struct.Struct(f"{shape[-1]}d"), where)
    return numbers


def _check_length(given: Any, shape: tuple[int, ...], where: str) -> None:
    """All rows are counted before any memory is set aside for them."""
    is_array = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim)
    if not is_array or len(given) != shape[0]:
        raise InputError(f"{where}: should be an array of {shape[0]}, not {reprlib.repr(given)}")
    if len(shape) == 1 or (isinstance(given, np.ndarray) and given.shape == shape):
        return
    if len(shape) == 2 and set(map(type, given)) == {list} and set(map(len, given)) == {shape[1]}:
        return
    for number, part in enumerate(given):
        _check_length(part, shape[1:], f"{where}[{number}]")


def _fill(numbers: Floats, given: Any, row_format: struct.Struct, where: str) -> None:
    if isinstance(given, np.ndarray) and given.dtype.kind in "fiu" and given.ndim == numbers.ndim:
        numbers[...] = given
    elif numbers.ndim == 1:
        _fill_row(numbers, given, row_format, where)
    elif numbers.ndim == 3 or not _packed(numbers, given, row_format):
        for number, part in enumerate(given):
            _fill(numbers[number], part, row_format, f"{where}[{number}]")


def _packed(numbers: Floats, rows: Any, row_format: struct.Struct) -> bool:
    """`struct` reads Python's numbers about three times as fast as NumPy does."""
    try:
        numbers.reshape(-1)[:] = np.frombuffer(b"".join(starmap(row_format.pack, rows)))
    except (struct.error, TypeError):
        return False
    return True


def _fill_row(numbers: Floats, row: Any, row_format: struct.Struct, where: str) -> None:
    values = [np.inf if value is None else value for value in row]
    if not _packed(numbers, [values], row_format):
        single = struct.Struct("d")
        at = next(at for at, value in enumerate(values) if not _packed(numbers, [[value]], single))
        raise InputError(f"{where}[{at}]: {reprlib.repr(values[at])} is not a number")
