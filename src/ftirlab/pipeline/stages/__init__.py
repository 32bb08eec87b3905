"""The stages that come with ftirlab, one to a module."""
