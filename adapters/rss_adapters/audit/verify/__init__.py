"""Recomputes a journal's verdicts from its values alone.

The rules that decide are written out again here on purpose, with scipy's distributions, since a
check that called the core would agree with the core's mistakes. What is estimated, which is a
result's figures and a selection's fit, comes from the core's own code on the logged table.
"""

from rss_adapters.audit.verify.journal import Verification, verify

__all__ = ["Verification", "verify"]
