"""A regular package, because Ciw installs a `tests` of its own that would hide a bare folder."""
