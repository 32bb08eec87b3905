"""ftirlab."""
