"""Gas references: loading them, the cache, and downloads from HITRAN and NIST."""
