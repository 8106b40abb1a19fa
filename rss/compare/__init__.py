"""The paper's comparison of two points on shared seeds, one pair at a time.

Read `policies/reactive.py` for the rule, `guard.py` for its formulas and `states.py` for every
transition. `pairs.py` takes the pairs, and `comparison.py` offers all this as ask and tell.

A gain is positive when the challenger is better, whatever the goal. Every comparison ends in one
logged decision. A policy only judges pairs: failures and the budget are dealt with for it.
"""
