"""Queries, schemas, and the checks of `Host` and `Origin`."""

from urllib.parse import quote

import jsonschema
import pytest

from sentient.site.names import SERVICES
from sentient.testing import Hops, Stand, StepOn


def pages(site, **params):
    while True:
        page = site.web.get("/api/movements", params=params).json()
        yield page["movements"]
        if page["cursor"] is None:
            return
        params["cursor"] = page["cursor"]


def ids(site, **params):
    return [movement["id"] for page in pages(site, **params) for movement in page]


def test_pages_hold_every_movement_once_in_the_form_that_to_dict_gives(site):
    all_pages = list(pages(site, limit=25))
    assert [len(page) for page in all_pages] == [25, 25, 12]
    assert [movement for page in all_pages for movement in page] == [movement.to_dict() for movement in site.movements]


def test_the_newest_can_come_first_even_where_a_page_ends_between_equal_starts(site):
    assert ids(site, order="newest", limit=7) == ids(site)[::-1]


def test_a_query_picks_by_type_person_source_time_and_location(site):
    first, bow = site.movements[0], site.movements[-1]
    assert ids(site, type="jump") == ["jump"]
    assert ids(site, type="deep_bow,jump") == ids(site, type=["jump", "deep_bow"]) == ["jump", bow.id]
    assert ids(site, person=bow.person) == [bow.id]
    assert ids(site, source=bow.source) == [bow.id]
    assert ids(site, from_s=first.start_s + 1, to_s=first.start_s + 2) == ["step02", "step03"]
    assert ids(site, within="0.45,0,0.65,2") == ["step05", "step06"]
    assert ids(site, type="' OR 1=1 --") == []


def test_a_misspelt_type_gets_a_warning_on_one_line_and_the_rest_of_the_filter_works(site):
    page = site.web.get("/api/movements", params={"type": "jump,deep_bwo,pirouette"}).json()
    assert ([row["id"] for row in page["movements"]], len(page["warnings"])) == (["jump"], 1)
    assert "Did you mean 'deep_bow'?" in page["warnings"][0]
    assert "warnings" not in site.web.get("/api/movements", params={"type": "jump,deep_bow"}).json()
    with site.web.stream("GET", "/api/events", params={"type": "ju\nmp"}) as response:
        assert next(response.iter_lines()) == r": warning: no type is known as 'ju\nmp'. Did you mean 'jump'?"


def test_a_client_hears_each_hop_once_with_its_height_and_fetches_their_run(live):
    with live.web.follow("/api/events", type="jump", complete="true") as stream:
        live.do(StepOn(), Stand(2), Hops(4, 0.15), Stand(1))
        hops = [message["data"]["movement"] for message in stream.take(4)]
    assert [hop["height_m"] for hop in hops] == pytest.approx([0.15] * 4, abs=0.03)
    assert ids(live, related_to=hops[2]["id"], type="jump", limit=3) == [hop["id"] for hop in hops]
    assert ids(live, track=hops[0]["track"], type="jump") == [hop["id"] for hop in hops]
    assert ids(live, track="another") == []


def test_one_movement_comes_with_its_traces_whatever_its_id_holds(site):
    for movement in site.movements[-2:]:
        assert site.web.get(f"/api/movements/{quote(movement.id, safe='')}").json() == movement.to_dict(detail=True)


@pytest.mark.parametrize(
    ("route", "status", "says"),
    [
        ("/api/movements?limit=1001", 400, "limit: should be less than or equal to 1000"),
        ("/api/movements?typ=jump", 400, "typ: there is no such parameter"),
        ("/api/movements?from_s=nan", 400, "from_s"),
        ("/api/movements?within=1,2,3", 400, "min_x_m,min_y_m,max_x_m,max_y_m"),
        ("/api/movements?cursor=x", 400, "not a cursor"),
        ("/api/movements/absent", 404, "no movement 'absent'"),
        ("/api/events?kind=late", 400, "'early'"),
        ("/api/events?since=-1", 400, "since"),
        ("/api/forces?floor=attic", 400, "no floor 'attic'"),
        ("/api/analyse", 405, "Not Allowed"),
        ("/static/%2e%2e/app.py", 404, "Not Found"),
    ],
)
def test_a_bad_request_gets_one_message(site, route, status, says):
    response = site.web.get(route)
    assert (response.status_code, list(response.json())) == (status, ["error"])
    assert says in response.json()["error"]


def test_the_schemas_carry_the_types_bounds_and_comments_of_a_users_idl(site):
    schemas = site.web.get("/openapi.json").json()["components"]["schemas"]
    bow = schemas[schemas["AnyMovement"]["discriminator"]["mapping"]["deep_bow"].rpartition("/")[2]]
    present = {name: schema.get("anyOf", [schema])[0] for name, schema in bow["properties"].items()}
    assert list(present) == list(site.movements[-1].to_dict(detail=True))
    assert bow["description"] == "A bow from the waist."
    assert bow["properties"]["least_n"]["description"] == "The least force on the way down."
    assert bow["properties"]["source"]["description"] == "The name of the floor or wearable."
    assert present["mood"]["enum"] == ["solemn", "playful"]
    assert (present["remark"]["maxLength"], present["wobbles_m"]["maxItems"]) == (80, 3)
    assert schemas["dance.Point"]["properties"]["beats"]["maximum"] == 32767
    assert list(schemas["Point"]["properties"]) == ["x_m", "y_m"]


def test_the_replies_fit_the_schemas_and_a_wrong_one_does_not(site):
    document = site.web.get("/openapi.json").json()

    def check(route, reply):
        (content,) = document["paths"][route]["get"]["responses"]["200"]["content"].values()
        jsonschema.Draft202012Validator(content["schema"] | {"components": document["components"]}).validate(reply)

    for route in ("/api/movements", "/api/status", "/api/floors"):
        check(route, site.web.get(route).json())
    with site.web.follow("/api/events", since=61) as stream:
        check("/api/events", stream.take(1)[0]["data"])
    jump = site.web.get("/api/movements/jump").json()
    check("/api/movements/{id}", jump)
    with pytest.raises(jsonschema.ValidationError):
        check("/api/movements/{id}", jump | {"height_m": "high"})


@pytest.mark.parametrize("route", ["/", "/openapi.json", "/api/movements", "/api/events"])
@pytest.mark.parametrize("host", ["other.test", "localhost.other.test:80", "127.0.0.1.other.test", ""])
def test_a_foreign_host_is_refused(site, route, host):
    assert site.web.get(route, headers={"Host": host}).status_code == 400


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9000", "[::1]:8080", "[::1]", "game.test:5173"])
def test_loopback_and_the_hosts_of_named_origins_are_answered(site, host):
    assert site.web.get("/api/status", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize("origin", ["http://other.test", "http://game.test", "http://127.0.0.1:1", "null"])
def test_a_page_from_another_origin_can_neither_read_nor_upload(site, origin):
    for method, route in (("GET", "/api/movements"), ("POST", "/api/analyse")):
        response = site.web.request(method, route, headers={"Origin": origin})
        assert (response.status_code, response.headers.get("access-control-allow-origin")) == (403, None)


def test_a_named_origin_may_read_and_resume(site):
    origin = {"Origin": "http://game.test:5173"}
    assert site.web.get("/api/movements", headers=origin).headers["access-control-allow-origin"] == origin["Origin"]
    asking = {"Access-Control-Request-Method": "GET", "Access-Control-Request-Headers": "last-event-id"}
    assert site.web.options("/api/events", headers=origin | asking).status_code == 200


def test_the_status_names_what_is_down_and_the_queries_say_so(own_site):
    def down():
        status = own_site.web.get("/api/status").json()
        return status["ok"], [row["service"] for row in status["services"] if row["state"] == "down"]

    needed = [name for name in SERVICES if name != "wearables"]
    assert down() == (False, [name for name in needed if name not in own_site.RUNNING])
    own_site.services.close()
    assert down() == (False, needed)
    for route in ("/api/movements", "/api/movements/jump", "/api/events", "/api/floors"):
        response = own_site.web.get(route)
        assert (response.status_code, "the site is down" in response.json()["error"]) == (503, True)
