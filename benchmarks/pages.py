"""The web site's main pages, on the census and on ten times as many objects.

The census comes from GRGDB_TEST_DATA; without it, as many mock objects stand in. A page counts with
its style sheet and plots, uncompressed, and the first visit is given apart.
"""

import html
import http.client
import os
import re
import statistics
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from benchmarks import sky
from benchmarks.outcome import Figure, require
from benchmarks.serving import client_of, serving
from benchmarks.timing import duration
from grgdb import Catalogue
from grgdb.db.database import Database
from grgdb.db.embedded import Server

_CENSUS_OBJECTS = 11_584
_TARGET_S, _TARGET_BYTES = 0.15, 500_000
_VISITS = 15
_OWN_FILES = re.compile(r'(?:<link [^>]*href|<img [^>]*src)="(/[^"]*)"')
_NOTE = (
    "A page's time and size include its style sheet and plots, uncompressed, and not the survey "
    "images. The target is 150 ms and 500 kB, and three times both for ten times the objects. Each "
    "visit is to another search or object; the home page is cached until the catalogue changes."
)


def measure() -> list[Figure]:
    census = Path(os.environ.get("GRGDB_TEST_DATA", ""), "census", "mostert2024.csv")
    figures = []
    with tempfile.TemporaryDirectory() as name, Server(Path(name, "home")) as server:
        for times, allowance in ((1, 1), (10, 3)):
            table, is_real = census, times == 1 and census.is_file()
            if not is_real:
                table, rows = Path(name, "mock.csv"), sky.galaxies(times * _CENSUS_OBJECTS, seed=0)
                # Wide and distant enough that nearly all are giants, as in the census.
                rows[:, 2], rows[:, 4] = rows[:, 2] + 0.25, rows[:, 4] + 2
                sky.write(table, rows)
            server.create_database(f"site{times}")
            url = server.url(f"site{times}")
            with Catalogue(url) as catalogue:
                count = catalogue.import_table(table, "mostert2024" if is_real else "mock").n_new
            with Database(url) as database:
                database.connect().execute("VACUUM ANALYZE")
            what = "the census" if is_real else f"{count:,} mock objects"
            pages = {
                "home": ["/"] * _VISITS,
                "search": [f"/giants?z_max={2 + n}&page={1 + n}" for n in range(_VISITS)],
                "object": [f"/giants/{1 + 700 * n}" for n in range(_VISITS)],
            }
            with serving(url) as (port, _), client_of(port) as client:
                for page, paths in pages.items():
                    work = f"The site's {page} page, on {what}"
                    figures.append(_figure(work, client, paths, allowance))
    return figures


def _figure(
    work: str, client: http.client.HTTPConnection, paths: Iterable[str], allowance: int
) -> Figure:
    (first_s, _), *visits = (_visit(client, path) for path in paths)
    seconds, size = statistics.median(s for s, _ in visits), max(size for _, size in visits)
    ours = f"{duration(seconds)} (first {duration(first_s)}), {size / 1000:.0f} kB"
    ratio = max(seconds / _TARGET_S, size / _TARGET_BYTES)
    return Figure(work, ours, "150 ms, 500 kB", ratio, allowance, note=_NOTE)


def _visit(client: http.client.HTTPConnection, path: str) -> tuple[float, int]:
    """The time and the bytes of a page with all that it loads from the server."""
    start = time.perf_counter()
    page = _get(client, path)
    require(b"</html>" in page and b'href="/giants/' in page, f"{path} leads to no object")
    files = {html.unescape(found) for found in _OWN_FILES.findall(page.decode())}
    size = len(page) + sum(len(_get(client, file)) for file in files)
    return time.perf_counter() - start, size


def _get(client: http.client.HTTPConnection, path: str) -> bytes:
    client.request("GET", path)
    response = client.getresponse()
    require(response.status == 200, f"{path} gave status {response.status}")
    return response.read()
