"""The exceptions. Each has the message that the program would print."""


class Error(Exception):
    """Any failure, such as a full disk."""


class InputError(Error, ValueError):
    """A case, a mesh, a file or an argument is at fault."""


class DivergedError(Error):
    """The solution stopped being finite, or a solve did not converge."""
