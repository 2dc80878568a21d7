"""The one error class."""

from typing import Any


class PervasiveError(Exception):
    """Match on `code`, such as NO_PROVIDER or INVALID_INPUT. The message is for people."""

    def __init__(
        self,
        code: str,
        message: str,
        *,
        receipt: dict[str, Any] | None = None,
        task: str | None = None,
        retry_after: int | None = None,
    ) -> None:
        super().__init__(message)
        self.code = code
        #: The receipt of the task that failed, where there is one.
        self.receipt = receipt
        #: The id of the task, where one was started.
        self.task = task
        #: With OVERLOADED: the milliseconds after which to try again.
        self.retry_after = retry_after


class Unfit(Exception):
    """Why a value cannot be an input or output. It completes "The input ..."."""
