"""Any instrument at all: its own program saves files into a folder, and they are picked up."""

from ftirlab_drivers.folder.inbox import WatchSettings
from ftirlab_drivers.folder.spectrometer import FolderSettings, WatchedFolder

__all__ = ["FolderSettings", "WatchSettings", "WatchedFolder"]
