"""The one error that the checker raises."""


class EvidenceError(Exception):
    """Evidence was refused. Match on `code`; the message is for people."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def malformed(message: str) -> EvidenceError:
    """Bytes are not in the protocol's form."""
    return EvidenceError("MALFORMED", message)


def invalid(message: str) -> EvidenceError:
    """Blocks that are each well formed do not agree."""
    return EvidenceError("INVALID_EVIDENCE", message)
