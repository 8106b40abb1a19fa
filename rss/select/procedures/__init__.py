"""The rules by which one scenario puts another out of the race, one to a file.

Each can be read beside its published description, and sees only the statistics of pairs.
"""
