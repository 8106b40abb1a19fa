"""From a quantity and rows of the table to a value, an interval and cautions.

Every figure that a result, a status or a report gives for measured runs comes from `Estimator`. It
works on each run's influence, so nothing here depends on which statistic was asked for.
"""
