"""`grgdb --help` and `grgdb show` against importing SQLAlchemy and psycopg, as whole commands.

Bytecode is compiled beforehand. Neither command may import NumPy, astropy or SQLAlchemy.
"""

import sys
from functools import partial

from benchmarks import sky
from benchmarks.commands import Scratch, scratch
from benchmarks.outcome import Figure, require
from benchmarks.timing import duration, medians

_HEAVY = {"numpy", "astropy", "sqlalchemy"}
_ROUNDS = 7


def measure() -> list[Figure]:
    show = ("show", "known7")
    with scratch() as place:
        sky.write(place.folder / "known.csv", sky.galaxies(3000, seed=1))
        place.grgdb("import", "known.csv", "--source", "known")
        figures = [
            _figure(place, "`grgdb --help`", ("--help",), "Usage: grgdb"),
            _figure(place, "`grgdb show`, starting and stopping the server", show, "known7 (id"),
        ]
        place.grgdb("db", "start")
        return [*figures, _figure(place, "`grgdb show`, server kept running", show, "known7 (id")]


def _figure(place: Scratch, work: str, arguments: tuple[str, ...], expected: str) -> Figure:
    traced = place.run(sys.executable, "-X", "importtime", "-m", "grgdb", *arguments)
    require(expected in traced.stdout, f"{work} did not print {expected!r}")
    imported = {line.rpartition("|")[2].strip() for line in traced.stderr.splitlines()}
    require("typer" in imported, "Python listed no imports")
    require(not imported & _HEAVY, f"{work} imports {', '.join(sorted(imported & _HEAVY))}")
    ours_s, import_s = medians(
        _ROUNDS,
        partial(place.grgdb, *arguments),
        partial(place.run, sys.executable, "-c", "import sqlalchemy, psycopg"),
    )
    baseline = f"{duration(import_s)}, importing SQLAlchemy and psycopg"
    return Figure(work, duration(ours_s), baseline, ours_s / import_s, target=2)
