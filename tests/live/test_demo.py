import json
import re
import webbrowser

import pytest

from rig.cli import demo
from rig.live import showing
from rig.plan import dry_run, load_plans
from rig.store import Record
from tests.live.support import fetch


@pytest.fixture
def shortened(tmp_path, monkeypatch):
    defaults, *tests = demo.CAMPAIGN.read_text(encoding="utf-8").split("\n[[test]]\n")
    (tmp_path / "short.toml").write_text("\n[[test]]\n".join([defaults, tests[0], tests[8]]), encoding="utf-8")
    monkeypatch.setattr(demo, "CAMPAIGN", tmp_path / "short.toml")
    for pace in ("PREPARING", "FIRST", "FASTEST", "CRACKING"):
        monkeypatch.setattr(showing, pace, 5000)
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(webbrowser, "open", lambda address: False)
    return tmp_path / "demo"


def results(folder):
    assert "not evidence about a metal" in (folder / "report.html").read_text(encoding="utf-8")
    with Record(folder / "lab.db") as record:
        return record.results()


def test_with_no_browser_the_demo_prints_its_addresses_and_gives_the_headless_results(rig, shortened, tmp_path):
    printed = rig("demo", "--out", shortened).stdout
    assert re.search(r"http://127\.0\.0\.1:\d+/", printed) and (shortened / "report.html").as_uri() in printed
    rig("demo", "--headless", "--out", tmp_path / "headless")
    assert results(shortened) == results(tmp_path / "headless") and len(results(shortened)) == 2
    assert "is there already" in rig.error("demo", "--out", shortened)


def test_the_demo_opens_the_monitor_and_ends_on_the_report(rig, shortened, monkeypatch):
    opened, streams = [], []

    def browse(address):
        opened.append(address)
        if address.startswith("http"):
            streams.append(fetch(f"{address}api/stream"))
        return True

    monkeypatch.setenv("BROWSER", "any")
    monkeypatch.setattr(webbrowser, "open", browse)
    rig("demo", "--out", shortened)
    news = [json.loads(line.removeprefix(b"data: ")) for line in streams[0] if line.strip()]
    seen = {(tile["specimen"], tile["status"]) for piece in news for tile in piece.get("tiles", {}).values()}
    assert ("7075-01", "failed") in seen and any("report.html" in (piece.get("farewell") or "") for piece in news)
    assert opened[1:] == [(shortened / "report.html").as_uri()]


def test_the_campaign_spans_tens_of_cycles_to_over_a_hundred_thousand_at_any_seed():
    plans = load_plans(demo.CAMPAIGN)
    lives = [(dry_run(plan).steps[-1].expected_life, plan.settings.simulation.scatter) for plan in plans[:-1]]
    assert len(plans) >= 30 and min(life * 10 ** (5 * scatter) for life, scatter in lives) < 100
    assert max(0.94 * life / 10 ** (5 * scatter) for life, scatter in lives) > 1e5  # the prestrain takes its share
