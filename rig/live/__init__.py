"""Tests as they run: from the record to an MQTT broker, and from either to the monitor's page."""

from rig.live.publisher import publishing

__all__ = ["publishing"]
