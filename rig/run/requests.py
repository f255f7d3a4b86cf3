"""What the operator asks of a running test."""


class Requests:
    """Safe to call from any thread, and from a signal handler."""

    def __init__(self) -> None:
        self.stop_reason: str | None = None
        self.holding = False

    def stop(self, reason: str = "Stopped by the operator.") -> None:
        self.stop_reason = self.stop_reason or reason

    def hold(self) -> None:
        """Rest at the mean after the present cycle."""
        self.holding = True

    def carry_on(self) -> None:
        self.holding = False
