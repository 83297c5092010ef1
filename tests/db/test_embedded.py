"""The embedded server, with real PostgreSQL and real processes."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import psycopg
import pytest

from grgdb.db.embedded import Server, Status, postmaster
from grgdb.db.embedded.installation import NEW_DATA_VERSION, Programs
from grgdb.errors import DatabaseError
from tests.support import admin_url

HOLD = "server.acquire(); print(flush=True); sys.stdin.read()"


def ask(url, query="SELECT 1"):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(query)
        return cursor.fetchone()[0] if cursor.description else None


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def family(server):
    parent = psutil.Process(server.status().pid)
    return [parent, *parent.children()]


@pytest.fixture(scope="module")
def used_home(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("home"))
    with server:
        server.create_database("db")
    return server.home


@pytest.fixture
def server(used_home):
    server = Server(used_home)
    yield server
    assert server.stop()


@pytest.fixture
def fresh(tmp_path):
    server = Server(tmp_path / "home")
    yield server
    assert server.stop()
    shutil.rmtree(server.home, ignore_errors=True)


@pytest.fixture
def command():
    """Runs code in another process, with `server` defined. Ask for it after the server."""
    started = []

    def run(server, code):
        setup = "import os, sys; from grgdb.db.embedded import Server; server = Server(sys.argv[1])"
        arguments = [sys.executable, "-c", f"{setup}\n{code}", server.home]
        started.append(subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        return started[-1]

    yield run
    for process in started:
        with process:
            process.kill()


def test_looking_at_an_unused_home_creates_nothing(fresh):
    assert fresh.status() == Status(fresh.home, False, False, False, None, None)
    assert fresh.databases() == []
    assert fresh.stop()
    assert not fresh.home.exists()


def test_default_home(monkeypatch, tmp_path):
    monkeypatch.setenv("GRGDB_HOME", str(tmp_path))
    assert Server().home == tmp_path
    monkeypatch.delenv("GRGDB_HOME")
    assert Server().home.name == "grgdb"


def test_the_app_role_owns_its_databases_but_is_no_superuser(server):
    with server:
        url = server.url("db")
        assert ask(url, "SELECT pg_has_role('pg_database_owner', 'member')")
        assert ask(url, "SHOW is_superuser") == "off"
        assert ask(admin_url(server, "db"), "SHOW is_superuser") == "on"
        assert ask(url, "SHOW listen_addresses") == ""
        assert ask(url, "SHOW fsync") == "on"
        assert ask(url, "SHOW server_encoding") == "UTF8"


def test_the_last_claim_stops_every_process(server):
    with server:
        with server:
            processes = family(server)
        assert server.status() == Status(server.home, True, True, False, processes[0].pid, "16")
    assert all(map(gone, processes))


def test_start_keeps_the_server_until_stop(server, command):
    assert command(server, "server.start()").wait() == 0
    with server:
        pass
    assert server.status().kept
    assert server.stop()
    assert not server.status().running


def test_stop_defers_to_a_command_which_releases_at_exit(server, command):
    server.start()
    holder = command(server, HOLD)
    holder.stdout.readline()
    assert not server.stop()
    assert ask(server.url("db")) == 1
    holder.communicate()
    assert not server.status().running


def test_commands_race_through_first_use(fresh, command):
    code = "with server: server.create_database('db'); print(*server.databases())"
    racers = [command(fresh, f"print(flush=True); input()\n{code}") for _ in range(4)]
    for racer in racers:
        racer.stdout.readline()
    for racer in racers:
        os.write(racer.stdin.fileno(), b"\n")
    assert [(racer.stdout.read(), racer.wait()) for racer in racers] == [(b"db\n", 0)] * 4
    assert not fresh.status().running


def test_a_killed_first_run_does_not_wedge_the_home(fresh, command):
    first = command(fresh, HOLD)
    wait_for(lambda: any(fresh.home.glob("postgres/draft-*/PG_VERSION")))
    orphans = psutil.Process(first.pid).children()
    first.kill()
    with fresh:
        assert ask(fresh.url("postgres")) == 1
    wait_for(lambda: all(map(gone, orphans)))


def test_the_next_command_stops_the_server_of_a_killed_one(server, command):
    # The fork stands for a worker that outlives its command.
    holder = command(server, "server.acquire()\nif not os.fork(): print(flush=True)\nos.read(0, 1)")
    holder.stdout.readline()
    holder.kill()
    holder.wait()
    orphan = server.status().pid
    with server:
        assert server.status().pid == orphan
    assert not server.status().running


def test_a_forked_child_does_not_release_its_parents_claim(server, command):
    parent = "os.wait(); print(flush=True); input()"
    holder = command(server, f"server.acquire()\nif not os.fork(): sys.exit()\n{parent}")
    holder.stdout.readline()
    assert not server.stop()


def test_a_killed_server_restarts_despite_a_surviving_backend(server):
    server.start()
    ask(server.url("db"), "CREATE TABLE saved AS SELECT 7")
    with psycopg.connect(server.url("db"), autocommit=True) as connection:
        processes = family(server)
        backend = psutil.Process(connection.info.backend_pid)
        backend.suspend()  # Like a busy one, it does not notice that the server is dead.
        try:
            processes[0].kill()
            wait_for(lambda: gone(processes[0]))
            with server:
                assert ask(server.url("db"), "TABLE saved") == 7
            assert all(map(gone, processes))
            assert not server.status().running
        finally:
            with suppress(psutil.NoSuchProcess):
                backend.kill()


def test_a_recycled_pid_is_not_taken_for_the_server(server, command):
    server.start()
    killed = family(server)[0]
    killed.kill()
    wait_for(lambda: gone(killed))
    bystander = command(server, "input()")
    for name in ("postgres/data/postmaster.pid", "socket/.s.PGSQL.5432.lock"):
        for path in server.home.glob(name):
            path.write_text(path.read_text().replace(str(killed.pid), str(bystander.pid), 1))
    assert not server.status().running
    assert server.databases() == ["db"]
    assert bystander.poll() is None


def test_a_server_that_lost_its_socket_is_restarted(server):
    server.start()
    shutil.rmtree(ask(admin_url(server, "db"), "SHOW unix_socket_directories"))
    assert server.databases() == ["db"]
    assert server.status().kept


def test_a_server_on_another_machine_is_left_alone(server, monkeypatch):
    monkeypatch.setattr(postmaster, "_EXIT_S", 0)
    with server, monkeypatch.context() as elsewhere:
        elsewhere.setattr(postmaster.Postmaster, "_owns", lambda self, pid: False)
        with pytest.raises(DatabaseError, match="another machine"):
            Server(server.home).acquire()
        assert ask(server.url("db")) == 1


def test_ctrl_c_in_one_terminal_spares_the_shared_server(server, command):
    holder = command(server, f"os.setsid(); sys.stderr.close(); {HOLD}")
    holder.stdout.readline()
    with server:
        os.killpg(holder.pid, signal.SIGINT)
        holder.wait()
        assert ask(server.url("db")) == 1


def test_a_failed_start_shows_the_log(server):
    settings = server.home / "postgres/data/postgresql.auto.conf"
    settings.write_text("no_such_setting = 1\n")
    try:
        with pytest.raises(DatabaseError, match=r"(?s)did not start.*no_such_setting"):
            server.acquire()
    finally:
        settings.write_text("")


def test_another_build_of_postgresql_can_be_chosen(monkeypatch, tmp_path):
    usual = Programs.find(NEW_DATA_VERSION, tmp_path).folder
    folder, log = tmp_path / "bin", tmp_path / "started"
    folder.mkdir()
    monkeypatch.setenv("GRGDB_POSTGRES_BIN", str(folder))
    with pytest.raises(DatabaseError, match="lacks postgres or initdb"), Server():
        pass
    for name in ("postgres", "initdb"):
        (folder / name).write_text(f'#!/bin/sh\necho {name} >> {log}\nexec {usual / name} "$@"\n')
        (folder / name).chmod(0o755)
    with Server() as server:
        assert ask(admin_url(server, "postgres")) == 1
    assert log.read_text().split() == ["initdb", "postgres", "postgres"]
