"""The digitizer's stages. Their settings are the groups of keys in ``rolls.project_keys``."""
