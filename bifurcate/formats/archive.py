"""A zip of one JSON document and NumPy arrays, read without trust in what it holds."""

import io
import json
import math
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

DOCUMENT = "diagram.json"
MOST_DOCUMENT_BYTES = 2**28
MOST_BYTES = 2**32
_NOT_FINITE = ("inf", "-inf", "nan")

Value = TypeVar("Value")


def write_archive(path: Path, document: object, arrays: Mapping[str, NDArray[Any]]) -> None:
    # With the default date on every member, the same content gives the same bytes.
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        with archive.open(DOCUMENT, "w") as member:
            member.write(json.dumps(document, indent=1, allow_nan=False).encode("ascii"))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=array.nbytes > 2**30) as member:
                npy.write_array(member, np.ascontiguousarray(array), (1, 0), allow_pickle=False)


def json_number(value: float) -> float | str:
    """JSON has no infinity and no NaN, so they are written as text."""
    return float(value) if math.isfinite(value) else str(float(value))


class Entry:
    """A part of the document. Each way to read it raises ValueError if it is something else."""

    def __init__(self, value: object, place: str = "") -> None:
        self.value, self.place = value, place

    def __getitem__(self, key: str) -> "Entry":
        """A key that is missing reads as null."""
        return Entry(self._as(dict, "an object").get(key), f"{self.place}/{key}")

    def __bool__(self) -> bool:
        return self.value is not None

    def require(self, condition: object, expected: str) -> None:
        if not condition:
            raise ValueError(f"{self.place or DOCUMENT} should be {expected}")

    def table(self) -> dict[str, "Entry"]:
        return {key: self[key] for key in self._as(dict, "an object")}

    def items(self, count: int | None = None) -> list["Entry"]:
        values = self._as(list, "a list")
        self.require(count in (None, len(values)), f"a list of {count}")
        return [Entry(value, f"{self.place}/{index}") for index, value in enumerate(values)]

    def text(self) -> str:
        return self._as(str, "text")

    def texts(self) -> tuple[str, ...]:
        return tuple(item.text() for item in self.items())

    def flag(self) -> bool:
        return self._as(bool, "true or false")

    def choice(self, known: Collection[Value]) -> Value:
        found = [item for item in known if item == self.value]
        self.require(found, f"one of {', '.join(map(str, known))[:400]}")
        return found[0]

    def integer(self, low: int = 0, high: int = 2**31) -> int:
        value = self._as(int, "a whole number")
        self.require(low <= value <= high, f"from {low} to {high}")
        return value

    def number(self) -> float:
        self.require(type(self.value) in (int, float) or self.value in _NOT_FINITE, "a number")
        return float(str(self.value))

    def _as(self, kind: type[Value], expected: str) -> Value:
        self.require(type(self.value) is kind, expected)
        assert isinstance(self.value, kind)
        return self.value


class Archive:
    """An open zip file. Sizes are checked before anything is unpacked."""

    def __init__(self, file: zipfile.ZipFile) -> None:
        self._file = file
        if sum(member.file_size for member in file.infolist()) > MOST_BYTES:
            raise ValueError(f"it unpacks to more than {MOST_BYTES // 2**30} GiB")

    def document(self) -> Entry:
        return Entry(json.loads(self._read(DOCUMENT, MOST_DOCUMENT_BYTES)))

    def array(self, name: str, dtype: str, *shape: int | None) -> NDArray[Any]:
        """Return a read-only array of this type and shape. None stands for any length."""
        content = self._read(f"{name}.npy", MOST_BYTES)
        stream = io.BytesIO(content)
        if npy.read_magic(stream) != (1, 0):
            raise ValueError(f"{name}.npy is not in version 1.0 of its format")
        found, by_column, found_type = npy.read_array_header_1_0(stream)
        fits = len(found) == len(shape) and all(
            wanted in (None, length) for wanted, length in zip(shape, found, strict=True)
        )
        if by_column or found_type != np.dtype(dtype) or not fits:
            raise ValueError(f"{name}.npy has the wrong type or shape")
        return np.frombuffer(content, dtype, offset=stream.tell()).reshape(found)

    def _read(self, name: str, most_bytes: int) -> bytes:
        try:
            member = self._file.getinfo(name)
        except KeyError:
            raise ValueError(f"{name} is missing") from None
        # Other methods can unpack without bound, whatever size the member claims.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{name} is compressed by an unknown method")
        if member.file_size > most_bytes:
            raise ValueError(f"{name} is too large")
        with self._file.open(member) as stream:
            return stream.read(member.file_size + 1)
