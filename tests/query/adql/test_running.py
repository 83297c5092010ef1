"""The served tables, uploads, releases, limits and errors, through `Catalogue` and the command."""

import io

import numpy as np
import pytest
from astropy.table import MaskedColumn, Table

from grgdb import InputError, export
from grgdb.adql import EXAMPLES, KEYS, TABLES, translate
from grgdb.query.adql.words import RESERVED

LEFT_OUT = {"published": {"raw"}, "footprints": {"description"}, "releases": {"author"}}


@pytest.mark.parametrize("table", [t for t in TABLES if t.schema == "grgdb"], ids=lambda t: t.name)
def test_a_served_table_is_its_view(served, rows, table):
    names = [column.name.strip('"') for column in table.columns]
    assert not RESERVED & {column.name.upper() for column in table.columns}
    with served.stream(f"SELECT * FROM {table.name}") as result:
        view = {column.name: column for column in result.columns}
        expected = [dict(zip(view, row, strict=True)) for row in result.rows]
    assert view.keys() - names == LEFT_OUT.get(table.name, set())
    for name, column in zip(names, table.columns, strict=True):
        assert column.unit == view[name].unit
        assert column.type == view[name].type or view[name].type.startswith(("text[]", "time"))
    names = [name for name in names if name != "made_at"]

    def cell(value):
        return "#".join(value) or None if isinstance(value, list) else value

    found = rows(f"SELECT {', '.join(names)} FROM grgdb.{table.name}")
    assert len(found) == len(expected)
    assert set(found) == {tuple(cell(row[name]) for name in names) for row in expected}


def test_tap_schema_describes_what_can_be_queried(rows):
    listed = rows("SELECT table_name, column_name FROM tap_schema.columns")
    assert listed == [(f"{t.schema}.{t.name}", c.name) for t in TABLES for c in t.columns]
    for key in KEYS:
        ((origin, target),) = key.columns
        strays = f"{origin} NOT IN (SELECT {target} FROM {key.target_table})"
        assert rows(f"SELECT * FROM {key.from_table} WHERE {origin} IS NOT NULL AND {strays}") == []


@pytest.mark.parametrize(("title", "query"), EXAMPLES)
def test_an_example_gives_rows(rows, title, query):
    assert rows(query), title


def test_uploads_beside_a_translation_are_refused_and_not_ignored(served):
    translation = translate("SELECT * FROM tap_upload.t", {"t": Table({"n": [1]})})
    with pytest.raises(InputError, match="its own uploads"):
        served.adql(translation, uploads={"t": Table({"n": [2]})})


def test_an_upload_comes_back_whole(served):
    table = Table(
        {
            "Größe (')": MaskedColumn(["α", "", "x"], mask=[False, False, True]),
            "id": MaskedColumn([2**62 + 1, 0, 5], mask=[False, True, False]),
            "f": MaskedColumn([0.1, np.nan, -np.inf], unit="Jy", meta={"ucd": "phot.flux"}),
            "b": [True, False, True],
            "raw": [b"a", b"NULL", b"c"],
        }
    )
    with served.adql("SELECT * FROM tap_upload.T", uploads={"t": table}) as result:
        assert [column.name for column in result.columns] == table.colnames
        assert (result.columns[2].unit, result.columns[2].ucd) == ("Jy", "phot.flux")
        assert list(result.rows) == [
            ("α", 2**62 + 1, 0.1, True, "a"),
            ("", None, None, False, "NULL"),
            (None, 5, -np.inf, True, "c"),
        ]
    with served.adql("SELECT * FROM tap_upload.t", uploads={"t": table[:0]}) as result:
        assert list(result.rows) == []


def test_results_keep_their_meaning_in_files(served):
    query = 'SELECT TOP 1 ra_deg AS a, id, id, 1 AS id_2, "key" FROM giants, sources'
    with served.adql(query) as result:
        export.write(result, "votable", stream := io.BytesIO())
    table = Table.read(io.BytesIO(stream.getvalue()), format="votable")
    assert table.colnames == ["a", "id", "id_3", "id_2", "key"]
    assert (table["a"].unit, table["a"].meta["ucd"]) == ("deg", "pos.eq.ra;meta.main")


@pytest.mark.parametrize(("max_rows", "overflowed"), [(0, True), (5000, True), (5001, False)])
def test_max_rows(served, max_rows, overflowed):
    with served.adql("SELECT TOP 5001 a.id FROM giants a, giants b", max_rows=max_rows) as result:
        assert (len(list(result.rows)), result.overflowed) == (max_rows, overflowed)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT 1 / (id - id) FROM giants", "divides by zero"),
        ("SELECT LOG(-id) FROM giants", "logarithm"),
        ("SELECT 9223372036854775807 + id FROM giants", "out of range"),
        ("SELECT CAST(name AS REAL) FROM giants", "not a number"),
        ("SELECT (SELECT id FROM giants) FROM giants", "several rows"),
    ],
)
def test_an_error_while_running(served, rows, query, cause):
    with pytest.raises(InputError, match=cause):
        served.sql(query, adql=True)
    assert len(rows("SELECT TOP 1 id FROM giants")) == 1


def test_the_time_limit(served):
    with pytest.raises(InputError, match=r"time limit of 0\.2 s"):
        served.sql("SELECT COUNT(*) FROM giants a, giants b, giants c", adql=True, timeout_s=0.2)


def test_a_release_and_the_command(cli, catalogue, sky, tmp_path):
    catalogue.import_table(sky[:3], "first")
    cli("release", "create", "v1")
    catalogue.import_table(sky[3:8], "second")
    query = "SELECT COUNT(*) AS n FROM radio_galaxies WHERE DISTANCE(ra_deg, dec_deg, 0, 90) < 5"
    assert catalogue.sql(query, adql=True, release="v1")["n"][0] == 3
    assert catalogue.sql(query, adql=True)["n"][0] == 8
    cli("sql", "--adql", query, "--release", "v1", "-o", "n.csv")
    assert (tmp_path / "n.csv").read_text().split() == ["n", "3"]
