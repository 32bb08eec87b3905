"""The one physical lab that all simulated instruments stand in."""

from ftirlab_simulators.world.room import World, WorldSettings

__all__ = ["World", "WorldSettings"]
