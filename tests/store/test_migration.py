"""A database follows its IDL, or refuses to."""

from functools import cache

import pytest

from sentient import InputError
from sentient.schema.codec import decode
from sentient.store import LoggedStore

IDL = """module farm {
  enum Coat { white, brown };
  struct Stall { long row; string door; };
  typedef sequence<Stall> Stalls;
  interface Tagged { attribute string tag; };
  interface Beast {
    attribute string name; //@required
    attribute short legs;
    attribute Coat coat;
    attribute Stalls stalls;
    attribute double mass_kg;
    attribute string unused;
  };
  interface Cow : Beast { attribute boolean horned; };
};"""


@pytest.fixture(scope="module")
def farm(compiled):
    """Compiles the IDL with some of its text replaced."""

    @cache
    def build(*replacements):
        text = IDL
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        return compiled(text)

    return build


@pytest.fixture
def filled(farm, url):
    """Daisy once had a mass, which now only the log holds."""
    old = farm()
    with LoggedStore(url, [old.Cow]) as store:
        stalls = (old.Stall(row=1, door="east"),)
        store.insert("daisy", old.Cow(name="Daisy", legs=4, coat="brown", stalls=stalls, mass_kg=500, horned=True))
        store.update("daisy", {"mass_kg": None})
    return url


def test_old_rows_and_old_events_open_after_additions(farm, filled):
    new = farm(
        ("white, brown", "white, black, brown"),
        ("string door; };", "string door;\n double width_m; //@optional\n };"),
        ("attribute short legs;", "attribute long long legs; attribute Stall born;"),
        ("name; //@required", "name;"),
        ("attribute string unused;", "attribute double unused;"),
        ("Cow : Beast { attribute boolean horned; };", "Cow : Beast, Tagged { attribute boolean horned; };"),
        ("horned; };", "horned; }; interface Calf : Cow { attribute long days; };"),
    )
    stall = new.Stall(row=1, door="east")
    calf = new.Calf(legs=2**40, coat="black", born=new.Stall(row=2, door="", width_m=1.5), unused=0.5, days=3)
    with LoggedStore(filled, [new.Calf]) as store:
        assert store.read("daisy") == new.Cow(name="Daisy", legs=4, coat="brown", stalls=(stall,), horned=True)
        store.insert("calf", calf)
        store.update("daisy", {"tag": "D1"})
    with LoggedStore(filled, [new.Calf]) as store:
        assert (store.read("calf"), store.read("daisy").tag) == (calf, "D1")
        states = [decode(entry.state, new.Beast) for entry in store.entries(0, 10, 0)[0]]
    assert [(state.mass_kg, state.stalls, state.tag) for state in states[:2]] == [
        (500, (stall,), None),
        (None, (stall,), None),
    ]
    assert states[2] == calf


def test_an_attribute_that_never_had_a_value_may_go(farm, filled):
    new = farm(("attribute string unused;", ""))
    with LoggedStore(filled, [new.Cow]) as store:
        assert store.read("daisy").name == "Daisy"


@pytest.mark.parametrize(
    ("changes", "reasons"),
    [
        (
            [
                ("attribute double mass_kg;", "attribute double height_m;"),
                ("white, brown", "white"),
                ("short legs", "octet legs"),
                ("string door;", "double width_m;"),
                ("boolean horned", "string horned"),
                ("string name;", "string<3> name;"),
                ("unused;", "unused; //@required"),
            ],
            [
                "farm::Beast.mass_kg is gone",
                "coat can no longer be brown",
                "legs has a narrower range",
                "stalls.door is gone",
                "stalls.width_m is new and may not be null",
                "farm::Cow.horned has changed from boolean to string",
                "name has a lower bound",
                "unused may no longer be null",
            ],
        ),
        ([("Cow : Beast", "Cow : Tagged")], ["farm::Cow no longer inherits"]),
    ],
)
def test_a_change_that_would_lose_data_is_refused_with_each_reason(farm, filled, dump, changes, reasons):
    before = dump(filled)
    with pytest.raises(InputError) as refusal:
        LoggedStore(filled, [farm(*changes).Cow])
    assert [reason for reason in reasons if reason not in str(refusal.value)] == []
    assert dump(filled) == before


def test_any_change_is_taken_while_nothing_is_stored(farm, url):
    LoggedStore(url, [farm().Cow]).close()
    new = farm(("Cow : Beast", "Cow : Tagged"))
    with LoggedStore(url, [new.Cow]) as store:
        store.insert("c", new.Cow(tag="C"))
        assert store.read("c") == new.Cow(tag="C")


def test_a_site_takes_a_users_new_attribute_and_still_serves_its_old_events(compiled, site_on, step, tmp_path):
    idl = (
        '#include "movements.idl"\nmodule club { interface Twirl : sentient::Movement { attribute long turns; %s }; };'
    )
    url, old = f"sqlite:///{tmp_path}/site.db", compiled(idl % "")
    with site_on(url, types=old.__path__[0]) as site:
        site.repository.add(step(1, old.Twirl, turns=2))
    new = compiled(idl % "attribute double lean_rad;")
    site = site_on(url, types=new.__path__[0])
    site.repository.add(step(2, new.Twirl, turns=3, lean_rad=0.1))
    for movements in (site.movements(), [event.movement for event in site.events()]):
        assert [(one.turns, one.lean_rad) for one in movements] == [(2, None), (3, 0.1)]
