"""The failures that a user can act on. Each has its exit code, and is shown with no traceback."""

INTERRUPTED = 130  # the exit code for Ctrl-C, as a shell reports it


class PqgluError(Exception):
    """A failure with a complete message, such as a full disk."""

    exit_code = 1


class InputError(PqgluError):
    """A wrong key, value or file. The message names it and says how to put it right."""

    exit_code = 2


class BlowUpError(PqgluError):
    """The solution is no longer finite, or is far beyond any stable speed."""

    exit_code = 3
