"""One physical world, and wire-level fakes of the instruments that stand in it."""
