"""The error that bad input raises, and the warning that doubtful input gives."""

from __future__ import annotations


class InputError(Exception):
    """A fault in what the user supplied. Commands print it without a traceback and exit with 2."""

    def __init__(self, source: object, field: str, cause: str) -> None:
        """Name the file or flag, the field in it (empty for the whole of it) and the cause."""
        super().__init__(str(source), field, cause)
        self.source = str(source)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.field, self.cause) if part)


class InputWarning(UserWarning):
    """A doubt about what the user supplied. Commands print each once, and go on."""

    def __init__(self, source: object, field: str, cause: str) -> None:
        """As for an InputError."""
        super().__init__(str(source), field, cause)

    def __str__(self) -> str:
        return str(InputError(*self.args))
