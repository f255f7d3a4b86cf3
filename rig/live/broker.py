"""Where a broker is, and how to be let in."""

import logging
import os
import re
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

import aiomqtt

from analysis.errors import InputError

PASSWORD_VARIABLE = "RIG_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TLS_FILES = ("cafile", "certfile", "keyfile")
_KEEPALIVE = 10  # s; a broker sends the will after one and a half of these
_TIMEOUT = 10.0  # s
_MOST_QUEUED = 2000
# The login runs to the last @, so a password needs no escaping but for %.
_URL = re.compile(
    r"(?P<scheme>mqtts?)://(?:(?P<user>[^:]*?)(?::(?P<password>.*?))?@)?"
    r"(?:(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*\.?)|\[(?P<ipv6>[0-9a-f:.]+)\])(?::(?P<port>[0-9]{1,5}))?/?"
    r"(?:\?(?P<query>\w+=[^@]*))?",
    re.IGNORECASE,
)
_LONGEST_URL = 2000
_CURE = "write mqtt://HOST[:PORT], mqtts://USER@HOST[:PORT][?cafile=FILE] or embedded"

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    embedded: bool = False

    def __str__(self) -> str:
        """The address without the login, so fit to print."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    def client(self, identifier: str, will: aiomqtt.Will | None = None) -> aiomqtt.Client:
        return aiomqtt.Client(
            self.host,
            self.port,
            username=self.user,
            password=self.password,
            identifier=identifier,
            will=will,
            tls_context=self.tls,
            keepalive=_KEEPALIVE,
            timeout=_TIMEOUT,
            max_queued_incoming_messages=_MOST_QUEUED,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_log,
        )


@contextmanager
def open_broker(url: str) -> Iterator[Broker]:
    """The broker that `--mqtt` names. An embedded one runs until the block ends."""
    if not (embedded := re.fullmatch(r"embedded(?::([0-9]{1,5}))?", url.strip(), re.IGNORECASE)):
        yield parse_url(url)
        return
    from rig.live.embedded import LOOPBACK, embedded_broker

    with embedded_broker(_port(embedded[1], least=0) if embedded[1] else None) as port:
        yield Broker(LOOPBACK, port, embedded=True)


def parse_url(url: str) -> Broker:
    """No message repeats the URL, since it may hold a password."""
    if len(url) > _LONGEST_URL or not url.isprintable() or not (parts := _URL.fullmatch(url.strip())):
        raise InputError(f"--mqtt: is not a broker's address; {_CURE}")
    scheme, user = parts["scheme"].lower(), unquote(parts["user"] or "") or None
    password = unquote(parts["password"] or "") or (os.environ.get(PASSWORD_VARIABLE) if user else None)
    if password and not user:
        raise InputError(f"--mqtt: a password needs a user; {_CURE}")
    options = (option.partition("=") for option in parts["query"].split("&")) if parts["query"] else ()
    files = {name: os.path.expanduser(unquote(value)) for name, _, value in options}  # noqa: PTH111
    if files.keys() - _TLS_FILES:
        raise InputError(f"--mqtt: has an unknown option; choose from {', '.join(_TLS_FILES)}")
    if files and scheme != "mqtts":
        raise InputError("--mqtt: certificates need TLS; begin the address with mqtts://")
    port = _port(parts["port"], least=1) if parts["port"] else _PORTS[scheme]
    return Broker(parts["host"] or parts["ipv6"], port, user, password, _tls(files) if scheme == "mqtts" else None)


def _port(digits: str, least: int) -> int:
    if not least <= int(digits) <= 65535:
        raise InputError(f"--mqtt: the port is out of range; give one from {least} to 65535")
    return int(digits)


def _tls(files: dict[str, str]) -> ssl.SSLContext:
    """The broker's certificate and name are always checked."""
    for name, path in files.items():
        if not (Path(path).is_file() and os.access(path, os.R_OK)):
            raise InputError(f"--mqtt: {name}: cannot read the file '{path}'; check its name")
    if "keyfile" in files and "certfile" not in files:
        raise InputError("--mqtt: keyfile needs its certificate; add certfile=FILE")
    try:
        context = ssl.create_default_context(cafile=files.get("cafile"))
        if "certfile" in files:
            context.load_cert_chain(files["certfile"], files.get("keyfile"), password="")
    except OSError as error:
        raise InputError(f"--mqtt: {', '.join(files)}: cannot be used ({error}); give unencrypted PEM files") from None
    return context
