"""Tools that read a journal: verify, explain and export.

They never replay a search or change the journal, and they work on a run that is still going.
"""
