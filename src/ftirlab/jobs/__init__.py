"""Work from file to file: batches, rolls, AIRS, cleaning and channeling."""
