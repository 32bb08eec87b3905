"""What the window shows, with no Qt: its threads, their events and their snapshots."""
