"""The monitor: one read-only page that shows the frames on a broker and the tests in a record."""

from rig.live.monitor.server import Monitor, monitoring

__all__ = ["Monitor", "monitoring"]
