class BartselError(Exception):
    """Any error that bartsel raises."""


class InputError(BartselError, ValueError):
    """The data, a model or a journal cannot be used. Trying again cannot help."""


class OptionError(InputError):
    """An argument has an impossible value. `option` is its name."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


class RunError(BartselError, RuntimeError):
    """Something went wrong that may not go wrong again, such as a full disk or a lack of workers."""


class BartselWarning(UserWarning):
    """Something that you should know before relying on an answer."""
