"""Ask and tell, and what lies below every policy and search: settings, seeds, budget and table.

A generator yields the requests that it waits for. Their values enter the table in the order of
the requests, so the order of arrival decides nothing. No point runs twice on one seed. When
the budget is spent, the sampler raises through the generators, so that none of them has to count.
"""
