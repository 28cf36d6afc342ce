"""The errors and the warning that users meet."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the fix."""


class ActionError(InputError):
    """An agent asked for something impossible. The message names the agent and the tick."""


class CascadeWarning(UserWarning):
    """The work goes on, but the result may not be what was meant."""
