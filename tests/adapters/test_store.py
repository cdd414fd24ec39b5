import sqlite3
from contextlib import closing

import pytest

from adapters.store import SCHEMA_VERSION, Database, SqliteStore
from engine.model.errors import InputError, PlaitError
from tests.support.networks import mesh
from tests.support.rig import plan_for


@pytest.fixture
def open_store(tmp_path):
    databases = []

    def open_store(controller="http://127.0.0.1:1", program="plait"):
        databases.append(Database(tmp_path))
        return SqliteStore(databases[-1], controller, program)

    yield open_store
    for database in databases:
        database.close()


def test_a_plan_and_its_scenarios_outlast_the_process(open_store):
    plan, store = plan_for(mesh()), open_store()
    record = store.finish(store.begin("apply", "", plan), "done", "all is well", 12)
    later = open_store()
    assert later.pushes() == later.history(10) == [record]
    assert later.plan(record.plan_id) == plan
    assert plan.scenarios
    assert open_store("http://127.0.0.1:2").history(10) == []


def test_a_second_writer_is_told_who_holds_the_lock_until_it_is_let_go(open_store):
    first, second = open_store(program="plait watch"), open_store()
    with first.writer(), first.writer():
        with pytest.raises(
            PlaitError, match=r"has a writer already: .+ \(plait watch, pid \d+\) since"
        ):
            second.writer().__enter__()
        with open_store("http://127.0.0.1:2").writer():
            assert second.other_writer().program == "plait watch"
            assert "plait watch" in second.other_writer().description
    with second.writer():
        assert second.other_writer() is None


def test_a_push_counts_as_running_only_while_its_writer_lives(open_store):
    writer, reader = open_store(), open_store()
    with writer.writer():
        writer.begin("apply", "", plan_for(mesh()))
        assert reader.pushes()[0].result == "running"
    assert reader.pushes()[0].result == "interrupted"
    with reader.writer():
        assert writer.pushes()[0].result == "interrupted"


def test_a_newer_database_is_refused_and_left_untouched(tmp_path):
    path = tmp_path / "plait.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION + 1}")
    before = path.read_bytes()
    with pytest.raises(InputError, match="from a newer Plait"):
        Database(tmp_path)
    assert path.read_bytes() == before


def test_a_damaged_database_is_named_and_left_untouched(tmp_path):
    path = tmp_path / "plait.db"
    path.write_text("not a database, " * 100)
    with pytest.raises(PlaitError, match=r"plait\.db: file is not a database"):
        Database(tmp_path)
    assert path.read_text() == "not a database, " * 100
