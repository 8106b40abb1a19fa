"""Who proposes points."""
