"""The selection procedures, one to a file.

Each can be read beside its published description, and gets its values from the sampler alone.
"""
