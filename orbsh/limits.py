"""Sizes past which input is refused. docs/formats.md lists them."""

from orbsh.errors import OrbshError

FILE_BYTES = 2**30
UNPACKED_BYTES = 2**28
LINES = 20_000_000
LINE_CHARACTERS = 100_000
SCRIPT_BYTES = 2**24
SCRIPT_DEPTH = 16
EPOCHS = 50_000_000
INTEGRATION_STEPS = 10_000_000
FIELD_DEGREE = 2190
MODEL_DEGREE = 360
RECOVERY_DEGREE = 180
AREAS = 1000


def check_epochs(count: float, what: str) -> None:
    if count > EPOCHS:
        raise OrbshError(
            f"{what} would hold {count:,.0f} epochs, over the limit of {EPOCHS:,}",
            "take a shorter span or a longer step",
        )
