"""The largest inputs that orbsh accepts. Anything larger is refused before it is read or computed.

The limits are chosen so that a job at a limit fits in 8 GB of memory. docs/formats.md lists them for users.
"""

from orbsh.errors import OrbshError

FILE_BYTES = 2**30  # the readers of text need up to five times a file's size
UNPACKED_BYTES = 2**28
MEMBERS = 10_000  # of an archive: 27 years of daily files
DOWNLOAD_SECONDS = 1800.0  # enough for GRACE-FO's 148 MB at 100 kB/s
DAYS_FETCHED = 1100  # by one `get`, which asks for most days one by one
LINES = 20_000_000
LINE_CHARACTERS = 100_000
SCRIPT_BYTES = 2**24
SCRIPT_DEPTH = 16
EPOCHS = 50_000_000  # about 100 bytes each while an orbit is made
INTEGRATION_STEPS = 5_000_000  # about 1.2 kB each
FIELD_DEGREE = 2190
MODEL_DEGREE = 360
RECOVERY_DEGREE = 180  # on a large machine; gravity/feasibility.py lowers it to what fits, which is 126 in 8 GB
AREAS = 1000


def check_epochs(count: float, what: str) -> None:
    if count > EPOCHS:
        raise OrbshError(
            f"{what} would hold {count:,.0f} epochs, over the limit of {EPOCHS:,}",
            "take a shorter span or a longer step",
        )
