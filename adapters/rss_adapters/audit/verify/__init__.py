"""Recomputes a journal's verdicts from its values alone.

The rules are written out again here on purpose, from the formulas and with scipy's distributions.
A check that called the core would agree with the core's mistakes.
"""

from rss_adapters.audit.verify.journal import Verification, verify

__all__ = ["Verification", "verify"]
