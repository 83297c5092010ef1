"""A FITS binary table.

The header states the row count and each column's width, so the rows wait in a temporary file.
astropy 8.0's Table.write would hold them all in memory. It also writes a null flag as true, turns
an integer that equals its fill value into a null, and refuses text outside ASCII.

Text in the header that is not ASCII is spelt out, and column names are cut to 64 characters.
"""

import pickle
import tempfile
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from grgdb.db.read_only import Result
from grgdb.errors import InputError
from grgdb.export.astropy_table import Cells, batches, nulls, replay, scalars, unused_integer
from grgdb.export.columns import Field, describe, spelt
from grgdb.export.text import distinct, printable

_BLOCK_BYTES = 2880
_MAX_COLUMNS = 999
# A name has to fit one card, with room to number a repeat.
_NAME_LENGTH = 64
_CODES = {"bool": "L", "int16": "I", "int32": "J", "int64": "K", "float64": "D"}

_Part = tuple[NDArray[Any], NDArray[np.bool_]]


@dataclass
class _Layout:
    field: Field
    width: int = 1
    has_nulls: bool = False
    # The integer that stands for NULL.
    null: int | None = None

    def take(self, cells: Cells) -> _Part:
        """A batch of this column's cells as an array and a mask. It widens the column to fit."""
        field, mask = self.field, nulls(cells)
        self.has_nulls |= bool(mask.any())
        if field.kind == "bool":
            return np.where(mask, b"\0", np.where(scalars(field, cells), b"T", b"F")), mask
        if field.is_number:
            return scalars(field, cells), mask
        data = np.array([(field.scalar(cell) or "").encode() for cell in cells], bytes)
        self.width = max(self.width, data.itemsize)
        return data, mask

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the column's cells, for the batches taken so far."""
        return np.dtype(self.field.kind if self.field.is_number else f"S{self.width}")


def write_fits(result: Result, stream: BinaryIO) -> None:
    """Write a result to a binary stream as an empty primary HDU and one binary table."""
    layouts = [_Layout(field) for field in describe(result.columns)]
    if len(layouts) > _MAX_COLUMNS:
        raise InputError(
            f"FITS holds {_MAX_COLUMNS} columns at most. Select fewer, or use votable."
        )
    count = 0
    with tempfile.TemporaryFile() as spool:
        for batch in batches(result.rows):
            pickle.dump([c.take(cells) for c, cells in zip(layouts, batch, strict=True)], spool)
            count += len(batch[0])
        for i, layout in enumerate(layouts):
            if layout.has_nulls and layout.dtype.kind == "i":
                used = np.concatenate([parts[i][0] for parts in replay(spool)])
                layout.null = unused_integer(layout.field.name, used)
        record = np.dtype([("", layout.dtype.newbyteorder(">")) for layout in layouts])
        stream.write(fits.PrimaryHDU().header.tostring().encode())
        stream.write(_header(layouts, record.itemsize, count).tostring().encode())
        for parts in replay(spool):
            rows = np.empty(len(parts[0][0]), record)
            for name, layout, (data, mask) in zip(record.names or (), layouts, parts, strict=True):
                rows[name] = data if layout.null is None else np.where(mask, layout.null, data)
            stream.write(rows.tobytes())
    stream.write(bytes(-count * record.itemsize % _BLOCK_BYTES))


def _header(layouts: list[_Layout], row_bytes: int, count: int) -> fits.Header:
    header = fits.BinTableHDU().header
    header.update(NAXIS1=row_bytes, NAXIS2=count, TFIELDS=len(layouts))
    names = distinct(_name(layout.field.name) for layout in layouts)
    for number, (name, layout) in enumerate(zip(names, layouts, strict=True), 1):
        field = layout.field
        cards = {
            "TTYPE": name,
            "TFORM": _CODES.get(field.kind, f"{layout.width}A"),
            "TUNIT": field.unit and _ascii(spelt(field.unit, "fits")),
            "TNULL": layout.null,
            "TUCD": field.ucd and _ascii(field.ucd),
            "TCOMM": field.description and _ascii(field.description),
        }
        header.extend((f"{key}{number}", v) for key, v in cards.items() if v is not None)
    header["LONGSTRN"] = ("OGIP 1.0", "Long descriptions use CONTINUE")
    header["COMMENT"] = "Text cells are UTF-8. Arrays and JSON are JSON text."
    return header


def _name(name: str) -> str:
    name = _ascii(name)
    # A card doubles each apostrophe.
    while len(name) + name.count("'") > _NAME_LENGTH:
        name = name[:-1]
    return name.rstrip() or "column"


def _ascii(text: str) -> str:
    return printable(text).encode("ascii", "backslashreplace").decode()
