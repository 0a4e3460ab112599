"""The one exception that a user's input or request can raise."""


class UnswathError(ValueError):
    """A fault that the user can mend. The message names the file or setting, and the cause."""


class NoMeasurementsError(UnswathError):
    """The input is sound but holds no valid measurement, as real granules sometimes do."""
