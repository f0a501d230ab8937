"""The one exception that a user's mistake raises."""


class ShrublandError(ValueError):
    """Bad input. The message names the place and the remedy, and is all that a user sees."""
