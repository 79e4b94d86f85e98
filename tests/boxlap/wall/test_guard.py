"""Who may read the wall, and who may give orders."""

import json
from collections import Counter

import pytest

from boxlap.wall.address import Address
from boxlap.wall.journal import Journal
from boxlap.wall.limits import RateLimit
from tests.boxlap.wall.rig import TOKEN, config, served

BOX = {"order": "box"}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("wall") / "wall.jsonl"


@pytest.fixture(scope="module")
def wall(setup, log):
    with served(config(setup), log=log) as client:
        yield client


@pytest.fixture(scope="module")
def public(setup):
    with served(config(setup), page_is_local=False) as client:
        yield client


def test_state_is_there_before_the_car_is(wall):
    state = wall.get()
    assert [state[key] for key in ("lap", "soc", "position", "age_s")] == [None] * 4


@pytest.mark.parametrize(
    ("headers", "body", "status", "cause"),
    [
        ({"Authorization": ""}, BOX, 401, "Bearer"),
        ({"Authorization": "Bearer wrong"}, BOX, 401, "wrong"),
        ({"Authorization": "Bearer tökén"}, BOX, 401, "wrong"),
        ({"Authorization": f"Basic {TOKEN}"}, BOX, 401, "Bearer"),
        ({"Origin": "http://other.example"}, BOX, 403, "another site"),
        ({"Origin": "http://127.0.0.1:1"}, BOX, 403, "another site"),
        ({"Origin": "null"}, BOX, 403, "another site"),
        ({"Sec_Fetch_Site": "cross-site"}, BOX, 403, "another site"),
        ({"Host": "rebound.example"}, BOX, 403, "localhost"),
        ({}, b" " * 2000 + b'{"order": "box"}', 413, "1024 bytes"),
        ({}, b"order=box", 400, "not JSON"),
        ({}, b"[" * 1000, 400, "not JSON"),
        ({}, b"\xff\xfe\xfd", 400, "not JSON"),
        ({}, ["box"], 400, "JSON object"),
        ({}, {"order": "fly"}, 400, "stay_out"),
    ],
)
def test_bad_order_is_refused_and_logged(wall, log, headers, body, status, cause):
    before = wall.get()["orders"]
    refused, answer = wall.post("/api/orders", body, **headers)
    assert refused == status
    assert cause in answer["error"]
    last = json.loads(log.read_text().splitlines()[-1])
    assert (last["kind"], last["request"], last["reason"]) == ("refused", "POST /api/orders", answer["error"])
    assert len(wall.get()["orders"]) == len(before)
    assert TOKEN not in log.read_text()


def test_body_without_a_stated_length_is_limited_too(wall):
    chunks = iter([b" " * 600, b" " * 600 + b"{}"])
    assert wall.ask("POST", "/api/orders", chunks, Authorization=f"Bearer {TOKEN}")[0] == 413


def test_what_if_needs_the_token_and_a_car(wall):
    assert wall.post("/api/what-if", {"what_if": "box"}, Authorization="")[0] == 401
    assert wall.post("/api/what-if", {"what_if": "box"}) == (
        409,
        {"error": "the car has not sent its state yet"},
    )


@pytest.mark.parametrize(
    "host", ["rebound.example", "localhost.example:80", "127.0.0.1.example", "a@localhost", "[", ""]
)
def test_page_under_another_name_cannot_read(wall, host):
    assert wall.ask("GET", "/api/state", Host=host)[0] == 403


@pytest.mark.parametrize("host", ["localhost:8000", "LOCALHOST", "127.0.0.1", "[::1]:8000"])
def test_loopback_reads_without_the_token_and_is_not_told_it(wall, host):
    status, headers, page = wall.ask("GET", "/", Host=host)
    assert status == 200
    assert TOKEN.encode() not in page
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert "access-control-allow-origin" not in headers


def test_only_its_own_files_are_served(wall):
    assert wall.ask("GET", "/assets/wall.js")[0] == 200
    assert [wall.ask("GET", path)[0] for path in ("/assets/../guard.py", "/assets/%2e%2e/guard.py")] == [
        404
    ] * 2


@pytest.mark.parametrize("path", ["/", "/driver", "/api/state", "/api/race", "/api/laps"])
def test_on_another_address_reading_needs_the_token(public, path):
    status, _, body = public.ask("GET", path)
    assert status == 401
    assert b"Test race" not in body
    assert public.ask("GET", path, Authorization=f"Bearer {TOKEN}", Host="pit.example")[0] == 200


def test_cookie_of_a_signed_in_browser_reads_but_gives_no_order(public):
    assert "set-cookie" not in public.ask("GET", "/?token=wrong")[1]
    cookie = public.ask("GET", f"/driver?token={TOKEN}")[1]["set-cookie"]
    assert "HttpOnly" in cookie
    assert TOKEN not in cookie
    cookie = cookie.partition(";")[0]
    assert public.get(Cookie=cookie)["orders"] == []
    assert public.post("/api/orders", BOX, Authorization="", Cookie=cookie)[0] == 401


def test_floods_of_orders_and_of_guesses_are_cut_off(setup):
    with served(config(setup)) as wall:
        guesses = Counter(wall.post("/api/orders", BOX, Authorization="Bearer guess")[0] for _ in range(60))
        orders = [wall.post("/api/orders", BOX)[0] for _ in range(60)]
    assert guesses.keys() == {401, 429}
    assert (orders[0], set(orders)) == (200, {200, 429})


def test_wall_without_a_key_says_why_it_gives_no_order(setup):
    with served(config(setup, key=None)) as wall:
        status, answer = wall.post("/api/orders", BOX)
        assert [each["name"] for each in wall.get()["alerts"]] == ["no_key"]
    assert status == 409
    assert "BOXLAP_ORDER_KEY" in answer["error"]


def test_rate_limit_allows_a_burst_and_then_its_rate_for_each_client():
    limit = RateLimit(per_s=2, burst=5)
    assert sum(limit.allows("one", tick / 100) for tick in range(1020)) == 5 + 2 * 10
    assert limit.allows("other", 10.2)


def test_flood_of_refusals_does_not_fill_the_log_or_write_to_the_terminal(tmp_path, capsys):
    journal = Journal(tmp_path / "log")
    for _ in range(2000):
        journal.refused("GET /\x1b[2J" + "x" * 9000, "client", "no")
    assert journal.refusals == 2000
    assert (tmp_path / "log").stat().st_size < 50_000
    assert "\x1b" not in capsys.readouterr().err


def test_address_is_on_loopback_unless_it_names_a_host():
    assert [str(Address.parse(each)) for each in ("8000", "0.0.0.0:80", "[::1]:1")] == [
        "127.0.0.1:8000",
        "0.0.0.0:80",
        "[::1]:1",
    ]
    for text in ("", ":8000", "pit", "70000", "http://pit:80", "-1"):
        with pytest.raises(ValueError, match="is not"):
            Address.parse(text)
