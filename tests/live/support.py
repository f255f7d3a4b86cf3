"""A real broker, a plain subscriber and a real browser."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from urllib.request import ProxyHandler, build_opener

import paho.mqtt.client as paho

from rig.live import publishing
from rig.run import Requests, run_test, simulated_station
from tests.support import cycle, make_plan

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")
CHROMIUM = shutil.which("chromium")
fetch = build_opener(ProxyHandler({})).open


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def relaxing(name="A", amplitude="0.7 %", **keys):
    return make_plan(cycle(amplitude, mean="0.5 %", **keys), specimen={"id": name})


def launch_chromium(playwright):
    return playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])


class Mosquitto:
    """On loopback, and with no persistence: a restart forgets everything."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._file = folder / "mosquitto.conf"
        self._file.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")

    def start(self):
        self._process = subprocess.Popen([MOSQUITTO, "-c", self._file], stderr=subprocess.DEVNULL)
        until(self._listens)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def _listens(self):
        assert self._process.poll() is None, "mosquitto did not start"
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.kill()


class Subscriber:
    """Shares no code with the monitor, keeps no session, and takes only strict JSON."""

    def __init__(self, port, prepare=None):
        self.messages, subscribed = [], threading.Event()
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("fatigue/#", 1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, message: self.messages.append((message.topic, message.payload))
        client.reconnect_delay_set(1, 2)
        if prepare:
            prepare(client)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert subscribed.wait(30)

    def payloads(self, kind):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        chosen = [payload for topic, payload in list(self.messages) if topic.endswith(f"/{kind}")]
        return [json.loads(payload, parse_constant=refuse) for payload in chosen]

    def offline(self):
        return until(lambda: [status for status in self.payloads("status")[-1:] if status["state"] == "offline"])[0]

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.client.disconnect()
        self.client.loop_stop()


def publish_run(plans, database, url, station="sim", speed=None, requests=None):
    """Returns what the publisher said."""
    said = []
    with publishing(url, database, station, said.append) as listener:
        for plan in plans:
            run_test(plan, simulated_station(plan, speed=speed, name=station), database, requests, [listener])
    return said


@contextmanager
def running(plan, database, url, station="sim", speed=40):
    """A test that runs until the block ends."""
    requests = Requests()
    thread = threading.Thread(target=publish_run, args=([plan], database, url, station, speed, requests))
    thread.start()
    try:
        yield requests
    finally:
        requests.stop()
        thread.join()
