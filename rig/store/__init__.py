"""The record: one SQLite file for a campaign."""

from rig.store.reassess import reassess
from rig.store.record import Record

__all__ = ["Record", "reassess"]
