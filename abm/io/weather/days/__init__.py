"""From a station's readings to consecutive days, in mm and °C.

`daily_record` takes the steps in order: undo `running_totals`, convert to `depths`, add up the
readings `within_days`, and settle what the `blank_days` mean.
"""
