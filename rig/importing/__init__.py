"""Puts other machines' files into a record, where they get the cycles, failure and half life of any test."""

from analysis.readers.machines.geometry import Geometry
from rig.importing.campaign import import_tests
from rig.importing.manifest import read_manifest
from rig.importing.request import ImportRequest

__all__ = ["Geometry", "ImportRequest", "import_tests", "read_manifest"]
