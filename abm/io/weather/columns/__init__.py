"""What the columns of a weather table hold.

`choosing` gives them roles, by the usual `headers` or else by `guesses`, and `ignored` warns of
those left over. `cells`, `flags` and `row_times` read their values, and `parallel_series` tells
gauges from readings within a day.
"""
