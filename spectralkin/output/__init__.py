"""What observes a run: its monitors, its warnings and its file."""
