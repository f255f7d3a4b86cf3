"""Bytes to and from instruments. `drivers.protocols` says what a driver must offer."""
