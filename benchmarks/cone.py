"""cone() against Q3C, on one server and one connection.

Each centre is one query, planning included, on Debian's PostgreSQL 15. Objects are uniform over the
sky, and Q3C has a plain table in its index's order. Both must give the same rows and separations,
also at the poles and across RA 0.
"""

from functools import partial
from typing import Any

import numpy as np

from benchmarks import sky, stock_server
from benchmarks.outcome import Figure, require
from benchmarks.timing import duration, medians
from grgdb.curation.change import Signature, record
from grgdb.db.connection import Connection
from grgdb.db.database import Database

_OBJECTS = 1_000_000
_RANDOM_CONES = 200
# Where an index is most likely to lose rows.
_SEAMS = [[ra, dec] for ra in (0.01, 180, 359.99) for dec in (-89.95, -30, 0, 30, 60, 89.95)]
_OURS = "SELECT * FROM cone({ra}, {dec}, 0.1)"
_Q3C = """SELECT *, q3c_dist(ra_deg, dec_deg, {ra}, {dec}) * 3600 AS separation_arcsec
FROM plain WHERE """
# The first is Q3C's cone search. The second is meant for joins, but is far quicker to plan.
_RIVALS = {
    "q3c_radial_query": _Q3C + "q3c_radial_query(ra_deg, dec_deg, {ra}, {dec}, 0.1)",
    "q3c_join": _Q3C + "q3c_join({ra}, {dec}, ra_deg, dec_deg, 0.1)",
}
# Straight into the tables, without their triggers: an import takes several times as long.
_FILL = """
SET LOCAL session_replication_role = replica;
SELECT setseed(0);
INSERT INTO store.objects (id, change_id, name, name_key, is_simulated)
SELECT i, {change}, 'G' || i, 'g' || i, false FROM generate_series(1, {count}) i;
INSERT INTO store.adoptions (object_id, change_id, name, is_simulated, sources, measurement_ids,
    found_by, aliases, ra_deg, dec_deg, position_kind, redshift, angular_length_arcmin)
SELECT id, change_id, name, false, ARRAY['random'], ARRAY[id * 100 + 1], ARRAY[]::text[],
    ARRAY[]::text[], 360 * random(), asind(2 * random() - 1), 'host', 0.05 + random(),
    1 + 5 * random()
FROM store.objects;
-- Q3C gets a table of its own, in its index's order, and pays nothing for the catalogue's history.
CREATE EXTENSION q3c;
CREATE TABLE plain AS SELECT * FROM radio_galaxies ORDER BY q3c_ang2ipix(ra_deg, dec_deg);
CREATE INDEX ON plain (q3c_ang2ipix(ra_deg, dec_deg));
"""


def measure() -> list[Figure]:
    centres = sky.galaxies(_RANDOM_CONES, seed=1)[:, :2].tolist() + _SEAMS
    with stock_server.with_q3c() as url, Database(url) as database:
        with (
            database.writing() as connection,
            record(connection, Signature("benchmark", "cone"), "import", "Random rows") as change,
        ):
            connection.execute(_FILL.format(change=change.id, count=_OBJECTS).encode())
        connection.execute("VACUUM ANALYZE")
        queries = (_OURS, *_RIVALS.values())
        ours, *rivals = (partial(_search, connection, query, centres) for query in queries)
        found = ours()
        for rival in rivals:
            _require_same(found, rival())
        ours_s, *rivals_s = (total / len(centres) for total in medians(9, ours, *rivals))
    return [
        Figure(
            f"`cone()` of 0.1 degrees on {_OBJECTS:,} objects",
            duration(ours_s),
            f"{duration(rival_s)}, Q3C's `{name}`",
            ours_s / rival_s,
            target=1,
            note=f"`cone()` and Q3C found the same {len(found)} objects in {len(centres)} cones.",
        )
        for name, rival_s in zip(_RIVALS, rivals_s, strict=True)
    ]


def _search(connection: Connection, query: str, centres: list[list[float]]) -> list[Any]:
    """Each row found, after the number of its cone and with its separation last."""
    found = []
    for i, (ra, dec) in enumerate(centres):
        cursor = connection.execute(query.format(ra=ra, dec=dec).encode())
        if i == 0:
            at = [column.name for column in cursor.description or ()].index("separation_arcsec")
        found += [(i, *row[:at], *row[at + 1 :], row[at]) for row in cursor]
    return found


def _require_same(ours: list[Any], theirs: list[Any]) -> None:
    a, b = sorted(ours), sorted(theirs)
    require(a, "no cone holds an object")
    require([row[:-1] for row in a] == [row[:-1] for row in b], "Q3C found other rows")
    gaps = np.subtract([row[-1] for row in a], [row[-1] for row in b])
    require(np.abs(gaps).max() < 1e-4, "Q3C gives other separations")
