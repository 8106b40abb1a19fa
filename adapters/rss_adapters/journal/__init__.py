"""The journal as a store: writing it, reading it back, and resuming from it.

Lines are only appended, by one writer at a time, and a value is written before it is acted on. A
refused resume leaves the file as it was. docs/journal.md has the format.
"""
