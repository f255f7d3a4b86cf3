"""One run owns a station. The locks are the operating system's, so they end with the process, however that ends."""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from analysis.errors import InputError

_FORMS = (
    (r"(?:socket|rfc2217)://([^/?]+):(\d+).*", r"\1:\2"),
    (r"tcpip\d*::([^:]+)::(\d+)::socket", r"\1:\2"),
    (r"asrl(\d+)(?:::instr)?", r"com\1"),
    (r"asrl(.+?)(?:::instr)?", r"\1"),
    (r"(gpib|tcpip|usb)::(.*)", r"\g<1>0::\2"),
    (r"(.*)::instr", r"\1"),
    (r"localhost:(\d+)", r"127.0.0.1:\1"),
)


def instrument_key(address: str) -> str:
    """The same for the several ways to write one instrument's address."""
    key = (os.path.realpath(address) if address.startswith("/") else address).lower()
    for pattern, replacement in _FORMS:
        if match := re.fullmatch(pattern, key):
            key = match.expand(replacement)
    return key


@contextmanager
def owning(addresses: Iterable[str], source: str) -> Iterator[None]:
    # On Windows each user has a temporary folder of their own.
    folder = Path(os.environ.get("PUBLIC") or tempfile.gettempdir())
    with ExitStack() as locks:
        for key in dict.fromkeys(map(instrument_key, addresses)):
            path = folder / f"fatigue-rig-{hashlib.sha256(key.encode()).hexdigest()[:16]}.lock"
            try:
                locks.enter_context(FileLock(path, timeout=0, mode=0o666))
            except Timeout:
                raise InputError(f"{source}: another run is using {key}; wait for it, or stop it first") from None
            except OSError as error:
                raise InputError(f"{path}: cannot be locked ({error.strerror}); remove it if no test runs") from None
        yield
