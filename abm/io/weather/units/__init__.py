"""The units of `rain` and of `temperature`.

The file's own statement comes first, then the user's setting, and then the evidence of the values.
"""
