"""The paper's experiments. See docs/paper.md.

Each finished run is kept on disk, so that an interrupted experiment resumes.
"""
