"""`grgdb import` against STILTS, which only matches the two files. Both are whole commands.

The times include the start of PostgreSQL or Java. Half of the rows match. Both must find the same
pairs within 3 arcsec, and every row must get an adopted length.
"""

import csv
import io
import shutil
from functools import partial
from statistics import median

from benchmarks import bare_write, sky
from benchmarks.commands import Scratch, scratch
from benchmarks.outcome import Figure, Skipped, require
from benchmarks.timing import duration, timed

ROWS = 100_000
_ROUNDS = 3
_TMATCH2 = (
    *("stilts", "tmatch2", "in1=known.csv", "in2=new.csv", "out=pairs.csv", "progress=none"),
    *("matcher=sky", "params=3", "values1=ra_deg dec_deg", "values2=ra_deg dec_deg", "find=all"),
)
_PAIRS = """
SELECT a.name AS name_1, b.name AS name_2 FROM published a JOIN published b USING (object_id)
WHERE a.source = 'known' AND b.source = 'new'
"""
_ADOPTED = """
SELECT count(projected_length_mpc) FROM radio_galaxies WHERE 'new' = ANY (sources)
"""


def measure() -> list[Figure]:
    if not shutil.which("stilts"):
        raise Skipped("stilts is not installed")
    with scratch() as place:
        known = sky.galaxies(ROWS, seed=1)
        sky.write(place.folder / "known.csv", known)
        sky.write(place.folder / "new.csv", sky.overlapping(known, ROWS // 2, ROWS, seed=2))
        place.grgdb("import", "known.csv", "--source", "known")
        ours, theirs = [], []
        for name in (f"round{i}" for i in range(_ROUNDS)):
            place.copy_catalogue(name)
            command = ("--db", name, "import", "new.csv", "--source", "new")
            ours.append(timed(partial(place.grgdb, *command))[0])
            theirs.append(timed(lambda: place.run(*_TMATCH2))[0])
        count = _require_same_pairs(place, name)
        listed = place.grgdb("--db", name, "sql", _ADOPTED, "--format", "csv").split()[-1]
        require(listed == str(ROWS), f"{listed} objects have adopted values from the new rows")
        stored_s, unchecked_s = bare_write.seconds(place, name)
    return [
        Figure(
            f"Importing {ROWS:,} rows into {ROWS:,} objects",
            duration(median(ours)),
            f"{duration(median(theirs))}, STILTS `tmatch2`",
            median(ours) / median(theirs),
            target=3,
            note=f"grgdb and STILTS paired the same {count:,} rows. PostgreSQL needs "
            f"{duration(stored_s)} just to store that import's finished rows "
            f"({stored_s / median(theirs):.1f} times STILTS), and {duration(unchecked_s)} with "
            "its guards and checks of references off.",
        )
    ]


def _require_same_pairs(place: Scratch, database: str) -> int:
    ours = _pairs(place.grgdb("--db", database, "sql", _PAIRS, "--format", "csv"))
    theirs = _pairs((place.folder / "pairs.csv").read_text())
    require(ours, "the import matched no rows")
    require(ours == theirs, f"grgdb and STILTS differ in {len(ours ^ theirs)} pairs")
    return len(ours)


def _pairs(text: str) -> set[tuple[str, str]]:
    return {(row["name_1"], row["name_2"]) for row in csv.DictReader(io.StringIO(text))}
