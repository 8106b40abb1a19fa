"""Problems to try the optimizer on.

Each is a fixed function of the point and the seed, and has no state that a run could change.
"""
