"""Who turns the loop."""
