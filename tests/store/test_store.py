"""The contract of a store, on a real SQLite file and a real PostgreSQL server."""

import json
import math
import threading

import pytest

from sentient import InputError
from sentient.store import LoggedStore, Store


@pytest.fixture
def store(zoo, url):
    with LoggedStore(url, [zoo.Mallard, zoo.Keeper]) as store:
        yield store


@pytest.fixture
def mallard(zoo):
    pen = zoo.zoo_Pen(label="pond", row=1, column=2, heights=((0.1, 0.2), ()), plan=b"\x00\xff")
    return zoo.Mallard(
        name="Robert'); DROP TABLE zoo_animal;--",
        mass_kg=0.1 + 0.2,
        tame=False,
        fed=2**62,
        home_pen=pen,
        friends=("a", "b"),
        picture=b"\x00PNG",
        depth_m=1.5,
        bill="flat",
    )


def test_an_object_comes_back_exactly(store, mallard):
    store.insert("m", mallard)
    assert store.read("m") == mallard
    assert store.read("m", detail=False).picture is None


def test_a_derived_object_has_a_row_in_each_ancestors_table(store, mallard, url, sql):
    store.insert("m", mallard)
    for table in ("animal", "swimmer", "bird", "duck", "mallard"):
        assert sql(url, f"SELECT uri FROM zoo_{table}") == [("m",)]
    assert sql(url, "SELECT uri FROM zoo_keeper") == []


def test_deleting_leaves_no_row_even_of_an_interface_that_is_not_loaded_and_frees_the_id(zoo, mallard, url, dump):
    with Store(url, [zoo.Mallard]) as store:
        store.insert("kept", mallard)
        before = dump(url)
        store.insert("m", mallard)
        with pytest.raises(ZeroDivisionError), store.transaction():
            store.delete("m") / 0
        assert store.read("m") == mallard
    with Store(url, [zoo.Animal]) as store:
        assert (store.delete("m"), store.delete("m"), store.delete("' OR ''='")) == (True, False, False)
        assert dump(url) == before
        assert store.insert("m", zoo.Animal(name="another"))


def test_plain_sql_reads_basic_types_as_columns_and_defined_types_as_json(store, mallard, url, sql):
    store.insert("m", mallard)
    ((depth_m, pen),) = sql(url, "SELECT depth_m, home_pen FROM zoo_animal JOIN zoo_swimmer USING (uri) WHERE fed > 1")
    assert (depth_m, json.loads(pen)["label"]) == (1.5, "pond")


def test_a_member_of_a_struct_can_be_a_condition(store, zoo, mallard):
    store.insert("m", mallard)
    label, row = (store.column(zoo.Animal, "home_pen", member) for member in ("label", "row"))
    assert list(store.find(zoo.Animal, [label == "pond", row >= 1], "name", None, 5)) == ["m"]
    assert not store.find(zoo.Animal, [row > 1], "name", None, 5)
    assert "m" in (everything := list(store.find(zoo.Animal))) and everything == sorted(everything)


def test_what_is_not_a_number_is_null_and_infinity_stays(store, zoo):
    store.insert("d", zoo.Duck(name="x", mass_kg=math.nan, depth_m=math.inf))
    assert store.read("d") == zoo.Duck(name="x", depth_m=math.inf)


def test_attributes_may_have_names_that_sql_or_peewee_use(store, zoo, mallard):
    keeper = zoo.Keeper(from_="a", uri="b", select="c", save="d", order="e", favourite=mallard)
    store.insert("k", keeper)
    assert store.read("k") == keeper
    store.update("k", {"uri": "new", "from": "z"})
    assert (store.read("k").uri, store.read("k").from_) == ("new", "z")


def test_inserting_twice_stores_and_logs_once(store, zoo):
    assert [store.insert("a", zoo.Animal(name=name)) for name in ("first", "second")] == [True, False]
    assert (store.read("a").name, store.log_bounds().last) == ("first", 1)


def test_an_entry_of_the_log_holds_the_object_as_it_was_then(store, zoo):
    store.insert("a", zoo.Animal(name="Rex", mass_kg=1))
    assert [store.update("a", {"mass_kg": 2}) for _ in range(2)] == [True, False]
    entries, reach = store.entries(after=0, limit=10, wait_s=0)
    assert [(e.seq, e.kind, e.state["mass_kg"]) for e in entries] == [(1, "created", 1), (2, "updated", 2)]
    assert reach == (1, 2, 0)


@pytest.mark.parametrize(
    "changes", [{"mass_kg": "heavy"}, {"eats": "rocks"}, {"ear": "too long by far"}, {"name": None}, {"x": 1}]
)
def test_a_wrong_value_changes_nothing(store, zoo, changes):
    store.insert("a", zoo.Animal(name="Rex"))
    with pytest.raises(InputError):
        store.update("a", {"tame": True, **changes})
    assert (store.read("a"), store.log_bounds().last) == (zoo.Animal(name="Rex"), 1)


def test_a_failed_transaction_leaves_no_object_and_no_gap_in_the_log(store, zoo):
    with pytest.raises(InputError), store.transaction():
        store.insert("lost", zoo.Animal(name="Lost"))
        store.read("nothing")
    store.insert("kept", zoo.Animal(name="Kept"))
    assert store.class_of("lost") is None
    assert [(entry.seq, entry.uri) for entry in store.entries(0, 10, 0)[0]] == [(1, "kept")]


def test_a_failure_that_is_caught_inside_a_transaction_still_undoes_it(store, zoo):
    with pytest.raises(InputError), store.transaction():
        store.insert("half", zoo.Animal(name="Half"))
        with pytest.raises(InputError):
            store.update("half", {"mass_kg": "heavy"})
    assert store.class_of("half") is None


def test_threads_and_a_second_writer_number_the_log_without_gaps(store, zoo, url):
    def write(writer, prefix):
        for number in range(10):
            writer.insert(f"{prefix}{number}", zoo.Animal(name=prefix))

    with LoggedStore(url, [zoo.Animal]) as second:
        writers = [threading.Thread(target=write, args=(target, name)) for target in (store, second) for name in "abc"]
        for writer in writers:
            writer.start()
        received = []
        while any(writer.is_alive() for writer in writers) or len(received) < store.log_bounds().last:
            received += store.entries(len(received), limit=7, wait_s=0.05)[0]
    assert [entry.seq for entry in received] == list(range(1, 31))
    assert len({entry.uri for entry in received}) == 30


def test_a_wait_for_the_log_ends_with_the_next_entry(store, zoo):
    (writer := threading.Timer(0.05, store.insert, ("a", zoo.Animal(name="Rex")))).start()
    assert [entry.uri for entry in store.entries(0, 10, wait_s=60)[0]] == ["a"]
    writer.join()


def test_pages_miss_nothing_when_the_order_has_ties(store, zoo):
    for number in range(7):
        store.insert(f"n{number}", (zoo.Duck if number % 2 else zoo.Animal)(name="x", mass_kg=number // 3))
    seen, after = [], None
    while page := store.find(zoo.Animal, [], "mass_kg", after, limit=2):
        seen += page
        after = page[seen[-1]].mass_kg, seen[-1]
    assert seen == [f"n{number}" for number in range(7)]


def test_an_object_whose_type_is_gone_is_read_as_its_nearest_ancestor(store, zoo, mallard, url):
    store.insert("m", mallard)
    with Store(url, [zoo.Swimmer]) as narrower:
        assert type(narrower.read("m")) is zoo.Swimmer


@pytest.mark.parametrize(
    ("damage", "says"),
    [("UPDATE _marks SET value = 99", "newer version"), ("ALTER TABLE zoo_animal DROP COLUMN tame", "lacks tame")],
)
def test_a_database_that_does_not_fit_is_refused_and_left_as_it_is(store, zoo, url, sql, dump, damage, says):
    sql(url, damage)
    before = dump(url)
    with pytest.raises(InputError, match=says):
        Store(url, [zoo.Animal])
    assert dump(url) == before


def test_a_file_that_is_no_database_is_left_as_it_is(zoo, tmp_path):
    (file := tmp_path / "zoo.db").write_text("my notes " * 100)
    with pytest.raises(InputError, match=r"zoo\.db .*file is not a database"):
        Store(f"sqlite:///{file}", [zoo.Animal])
    assert file.read_text() == "my notes " * 100


def test_a_new_file_is_for_its_owner_alone(zoo, tmp_path):
    with Store(f"sqlite:///{tmp_path}/zoo.db", [zoo.Animal]):
        assert {file.stat().st_mode & 0o777 for file in tmp_path.iterdir()} == {0o600}
