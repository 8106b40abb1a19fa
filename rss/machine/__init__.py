"""Ask and tell, and what lies below every policy and search: memory, seeds and the budget.

A generator yields a batch of requests, and is sent their values in the order in which it asked, so
the order of arrival decides nothing. No point runs twice on one seed. When the budget is spent, the
sampler raises through the generators, so that none of them has to count.
"""
