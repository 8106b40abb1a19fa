"""The journal: write, resume, verify, explain, export and report."""
