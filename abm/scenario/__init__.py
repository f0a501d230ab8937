"""Scenarios: the TOML files that decide a run.

`schema` and `plot` declare the keys. `loading` merges files and overrides into a scenario, with
`sources` to find and parse them, `validation` to word the errors, and `plausibility` and
`no_effect` to warn of likely slips. `writing` turns a scenario back into TOML. `processes` matches
tables with a user's classes, and `plugins` finds those in files.
"""
