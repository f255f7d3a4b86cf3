from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.live.broker import PASSWORD_VARIABLE, parse_url
from rig.live.topics import parse_topic, topic
from tests.support import EXAMPLES


@given(st.text(min_size=1))
def test_any_name_is_one_plain_level_of_a_topic(name):
    made = topic(name, "status")
    assert made.count("/") == 2 and made.isascii() and made.isprintable() and not set(made) & set("+# ")
    assert parse_topic(made) == (name, "status")


@pytest.mark.parametrize("name", ["fatigue/a", "fatigue//status", "fatigue/a/start", "a/b/status", "fatigue/a/loop/x"])
def test_other_topics_are_not_ours(name):
    assert parse_topic(name) is None


@pytest.mark.parametrize(
    ("url", "shown", "user", "password"),
    [
        ("mqtt://lab-pc", "mqtt://lab-pc:1883", None, None),
        (" MQTTS://ann@lab.example/ ", "mqtts://lab.example:8883", "ann", "from the environment"),
        ("mqtt://ann@lab.example:p@ss:w/rd#?a=b@[::1]:99", "mqtt://[::1]:99", "ann@lab.example", "p@ss:w/rd#?a=b"),
    ],
)
def test_addresses(url, shown, user, password, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "from the environment")
    broker = parse_url(url)
    assert (str(broker), broker.user, broker.password) == (shown, user, password)


@given(st.text(min_size=1, max_size=40))
def test_any_password_can_be_written_and_is_never_shown(password):
    broker = parse_url(f"mqtt://ann:{quote(password)}@pc")
    assert broker.password == password and "password" not in repr(broker) and str(broker) == "mqtt://pc:1883"


@pytest.mark.parametrize(
    ("url", "cure"),
    [
        ("", "mqtt://HOST"),
        ("http://ann:s3cret@127.0.0.1", "mqtt://HOST"),
        ("mqtt://ann:s3cret", "mqtt://HOST"),
        ("mqtt://:s3cret@127.0.0.1", "needs a user"),
        ("mqtt://ann:s3cret@127.0.0.1:70000", "65535"),
        ("mqtt://127.0.0.1?password=s3cret", "cafile"),
        ("mqtt://127.0.0.1?cafile=ca.pem", "mqtts://"),
        ("mqtts://ann:s3cret@127.0.0.1?cafile=absent.pem", "absent.pem"),
        ("mqtts://127.0.0.1?cafile=a%00b", "cannot read"),
        (f"mqtts://127.0.0.1?cafile={quote(__file__)}", "PEM"),
        ("embedded:70000", "65535"),
    ],
)
def test_a_bad_address_is_refused_before_anything_moves(url, cure, rig, tmp_path):
    message = rig.error("run", EXAMPLES / "relaxation.toml", "--station", "sim", "--db", tmp_path / "a", "--mqtt", url)
    assert cure in message and "s3cret" not in message and not (tmp_path / "a").exists()
