"""Recomputes a journal's verdicts from its values alone.

The rules are written out again here on purpose, from the formulas and with scipy's distributions.
A check that called the core would agree with the core's mistakes. The one exception is reading the
noise's shape, which is too long to keep twice: the core's code is run on the logged values.
"""

from rss_adapters.audit.verify.journal import Verification, verify

__all__ = ["Verification", "verify"]
