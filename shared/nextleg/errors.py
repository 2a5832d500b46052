"""The error that users are meant to see."""


class InputError(ValueError):
    """Something a user supplied is wrong. The message says where, what, and how to mend it."""
