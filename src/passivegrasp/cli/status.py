"""The command's exit statuses."""

ANSWERED = 0
UNSTABLE = 1
BAD_INPUT = 2
UNKNOWN = 3
FAULT = 70  # EX_SOFTWARE
INTERRUPTED = 130


def exit_status(status: str) -> int:
    """Return the exit status for the status of a result."""
    return {"unstable": UNSTABLE, "unknown": UNKNOWN}.get(status, ANSWERED)
