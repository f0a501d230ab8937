"""The one exception that a user's mistake raises."""

from abm.core.options import first_setting, worded


class ShrublandError(ValueError):
    """Bad input. The message names the place and a remedy.

    Attributes
    ----------
    setting : str or None
        The keyword that the message is about, if it names one.
    marked : str
        The message before its settings are worded as keywords, flags or controls. Use it to build
        one error from another.

    Examples
    --------
    >>> import abm
    >>> try:
    ...     abm.weather("station.csv", max_missing_days="few")
    ... except abm.ShrublandError as error:
    ...     print(error.setting)
    max_missing_days
    """

    def __init__(self, message: str) -> None:
        super().__init__(worded(message))
        self.marked, self.setting = message, first_setting(message)
