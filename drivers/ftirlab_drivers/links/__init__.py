"""Connections to instruments: timeouts, retries, resynchronization and the wire log."""

from ftirlab_drivers.links.link import Garbled, Link, LinkSettings, Refused
from ftirlab_drivers.links.ports import SerialSettings
from ftirlab_drivers.links.stream import Reply, StreamLink

__all__ = ["Garbled", "Link", "LinkSettings", "Refused", "Reply", "SerialSettings", "StreamLink"]
