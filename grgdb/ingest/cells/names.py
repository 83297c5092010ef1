"""Find a table's further columns of names, and gather each row's names.

Running numbers and references are no names. A column is skipped if its cells mostly repeat, or if
it names something else, as cluster_name does.
"""

import json
import re
from contextlib import suppress

import numpy as np

from grgdb.curation.names import name_key
from grgdb.ingest.cells.radio import Parts
from grgdb.ingest.columns.contents import is_null, read_text
from grgdb.ingest.columns.headings import Choice, label
from grgdb.ingest.columns.targets import TARGETS
from grgdb.ingest.formats.raw_table import Cells, RawColumn
from grgdb.notation.designations import is_coordinate_name

_CATALOGUES = (
    r"iau|simbad|ned|sdss(?:dr)?\d*|(?:all|un|cat)?wisea?|2mas[sx]|desi|ps1|panstarrs|ngc|ugc|pgc|"
    r"[34]cr*|b[23]|pks|nvss|first|tgss|sumss|wenss|racs|vlass|gleam|emu|lotss|lofar|ilt|rgz"
)
# A cluster's, a field's or a file's name is not the radio galaxy's.
_OWNERS = (
    "radio|host|galaxy|optical|opt|ir|source|object|obj|grg|grs|qso|quasar|counterpart|common|"
    f"other|alt|alternative|alternate|old|previous|short|full|literature|id|[joab]|{_CATALOGUES}"
)
_NAME_LABEL = re.compile(
    rf"(?:{_OWNERS})*(?:names?|alias(?:es)?|designations?|aka)(?:{_OWNERS})*\d?"
    rf"|(?:{_CATALOGUES}|host|other|alt)(?:ids?)?|hostgalaxy"
)
_REFERENCE = re.compile(r"\bet al\b|^\d{4}[A-Za-z&]+\.\.|://|\((19|20)\d\d[a-z]?\)")
_NAME = re.compile(r"[^\W\d_].*\d|\d.*[^\W\d_]|[^\W\d_]{4}|\d{4}[+\-−–]\d\d|\d\.\d+[+\-−–]\d{4}")
_NO_NAME = re.compile(r"true|false|unknown|[-+\d.]+(e[-+]?\d+)?", re.IGNORECASE)


def choose_aliases(free: list[RawColumn]) -> Choice | None:
    """Those of the columns whose header and cells both are a name column's."""
    found = [
        column
        for column in free
        if column.is_text
        and (_NAME_LABEL.fullmatch(label(column)) or label(column) in TARGETS["name"].labels)
        and _holds_names(column)
    ]
    return Choice(tuple(found), "by name") if found else None


def _holds_names(column: RawColumn) -> bool:
    """A flag, a class or a catalogue's key comes back in row after row."""
    text = column.text()
    cells = [
        cell for cell in text[(text != "") & (text != "[]")][:200].tolist() if not is_null(cell)
    ]
    return len({cell for cell in cells if any(map(_is_name, _split(cell)))}) > len(cells) / 2


def _is_name(text: str) -> bool:
    if is_coordinate_name(text):
        return True
    return bool(_NAME.search(text)) and not (_NO_NAME.fullmatch(text) or _REFERENCE.search(text))


def _split(cell: str) -> list[str]:
    """The names in a JSON list, or between semicolons or bars."""
    names = re.split("[;|]", cell)
    if cell.startswith("[") and cell.endswith("]"):
        with suppress(ValueError, RecursionError):
            names = [it for it in json.loads(cell) if isinstance(it, str) and it.isprintable()]
    return [name.strip() for name in names if not is_null(name)]


def _whole_or_split(cell: str) -> list[str]:
    """A row's own name stays whole, unless each of its pieces is a name."""
    names = _split(cell)
    return names if cell.isprintable() and all(map(_is_name, names)) else [cell]


def read_names(chosen: dict[str, Choice], size: int, parts: Parts) -> dict[str, Cells]:
    """Each of `size` rows' first name and common name. Its other names are added to `parts`."""
    first, common = (
        read_text(chosen[key].column) if key in chosen else np.full(size, None)
        for key in ("name", "common_name")
    )
    others = [read_text(it) for it in chosen["aliases"].columns] if "aliases" in chosen else []
    rows = np.logical_or.reduce([cells.astype(bool) for cells in (common, *others)])
    if "name" in chosen:
        text = chosen["name"].column.text()
        rows |= (np.strings.find(text, ";") >= 0) | (np.strings.find(text, "|") >= 0)
    for row in np.flatnonzero(rows).tolist():
        names, commons = (_whole_or_split(cells[row] or "") for cells in (first, common))
        stated = set(map(name_key, names)) if commons else set()
        proper = (it for it in commons if name_key(it) not in stated and not is_coordinate_name(it))
        common[row] = next(proper, None)
        names += [name for it in others if it[row] for name in _split(it[row]) if _is_name(name)]
        distinct: dict[str, str] = {}
        for name in names + commons:
            distinct.setdefault(name_key(name), name)
        first[row] = next(iter(distinct.values()), None)
        if further := list(distinct.values())[1:]:
            parts.setdefault(row, []).extend({"name": name} for name in further)
    return {"name": first, "common_name": common}
