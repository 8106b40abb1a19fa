"""Recomputes a journal's verdicts from its values alone.

The rules are written out again here on purpose, from the formulas and with scipy's distributions.
A check that called the core would agree with the core's mistakes. The exceptions are the noise's
shape and a selection's fit, which are too long to keep twice: the core's code runs on the table.
"""

from rss_adapters.audit.verify.journal import Verification, verify

__all__ = ["Verification", "verify"]
