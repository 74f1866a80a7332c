"""No frequent or stepwise statement reads a whole table or sorts one, so that its time does not grow with the site."""

import re
from contextlib import closing

import pytest

from sentient.generated import Erasure, Query, Revision
from sentient.site.config import Config
from sentient.site.services.repository.service import RepositoryService
from sentient.site.services.world.store import WorldStore

BOUNDED = re.compile(
    r"FROM _stale ORDER BY uri LIMIT|uri != '' ORDER BY seq LIMIT"  # These stop after their first rows.
    r"|FROM _world_changes WHERE saved_s"  # The table's size is bounded.
)


def simplified(statement):
    """Return a statement without peewee's aliases, quotes and brackets."""
    return re.sub(r' AS "\w+"|"\w+"\.|["()]', "", statement)


def scans(store, work):
    """Return each statement of `work` whose plan scans or sorts a table, with that step of the plan."""
    connection, statements = store._database.engine._connection, []
    connection.set_trace_callback(statements.append)
    work()
    connection.set_trace_callback(None)
    statements = {
        re.sub(r"\bInf\b", "9e999", each) for each in statements if re.match("SELECT|INSERT|UPDATE|DELETE", each)
    }
    assert len(statements) > 10
    return [
        (statement, step)
        for statement in statements
        for *_, step in connection.execute(f"EXPLAIN QUERY PLAN {statement}")
        if re.match(r"SCAN (?!CONSTANT)|USE TEMP B-TREE FOR .*ORDER", step)
        and not BOUNDED.search(simplified(statement))
    ]


def test_the_repository_works_by_index(tmp_path, step):
    service = RepositoryService(Config(database=f"sqlite:///{tmp_path}/site.db"))

    def work():
        for number in range(1, 8):
            service.add(step(number, track=f"t{number % 2}", previous=step(number - 1).id))
        service.revise(1, (Revision(id=step(1).id, changes='{"next": "step-2-"}'),))
        service.attribute_to("hall", "t1", "Ada")
        service.store.update(step(2).id, {"person": "Ada"})
        service.store.update(step(2).id, {"person": "Bo"})
        service.expire_predictions((Revision(id=step(1).id, changes="{}", completes=True),))
        broad = ({}, {"type": "step"}, {"source": "hall"}, {"types": ("step", "jump"), "source": "hall"})
        for fixed in (one | narrow for one in broad for narrow in ({}, {"person": "Ada"}, {"track": "t1"})):
            for wanted in (Query(from_s=0, **fixed), Query(to_s=9, newest_first=True, **fixed)):
                service.find(wanted, service.find(wanted, None, 2).cursor, 2)
        service.read(step(1).id)
        service.log(1, 0)
        for erasure in (Erasure(person="Ada"), Erasure(from_s=4, to_s=5)):
            while service.erase(erasure):
                pass
        service.erased(0)
        while service.store.expire(100):
            pass

    try:
        assert scans(service.store, work) == []
    finally:
        service.close()


@pytest.mark.parametrize(("narrow", "column"), [("person", "person"), ("track", "track"), ("related_to", "previous")])
def test_a_query_uses_the_index_of_its_narrowest_filter(tmp_path, step, narrow, column):
    with closing(RepositoryService(Config(database=f"sqlite:///{tmp_path}/site.db"))) as service:
        service.add(step(1))
        connection, statements = service.store._database.engine._connection, []
        connection.set_trace_callback(statements.append)
        service.find(Query(types=("step", "jump"), source="hall", **{narrow: step(1).id}), None, 2)
        (search,) = (statement for statement in statements if "ORDER BY" in statement)
        plan = " ".join(row[-1] for row in connection.execute(f"EXPLAIN QUERY PLAN {search}"))
    assert f"({column}=?)" in plan and not re.search(r"SCAN (t\d|earlier|later)|\((type|source)=", plan)


def test_the_world_erases_and_expires_by_index(tmp_path):
    def work():
        for person in (None, "Ada"):
            store.stays_overlapping(person, 1, 2)
        store.erase([("hall", "track")])
        store.expire(1)

    with WorldStore(f"sqlite:///{tmp_path}/site.db") as store:
        assert scans(store, work) == []
