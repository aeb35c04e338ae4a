"""The option --for of the commands that take a span of a record with --from and --to."""

from typing import Annotated

from orbsh.errors import OrbshError, warn
from orbsh.records.base import Sampled
from orbsh.records.orbit import Constellation
from orbsh.reference.time import Epoch
from orbsh.shell.language.epochs import span_limits
from orbsh.shell.language.units import Duration

SpanLength = Annotated[Duration | None, "the span's length: after --from, before --to, or else from the first epoch"]


def _seconds(length: Duration, record: Sampled | Constellation) -> float:
    if not length.revolutions:
        return length.amount
    if isinstance(record, Constellation):
        raise OrbshError("a constellation has no single orbital period", "give --for in hours or days")
    from orbsh.signal.continuous import revolution

    period = revolution(record)
    if not getattr(record, "period", None):
        warn(f"this record has no orbital period, so --for takes a revolution as {period:g} s")
    return length.seconds(period)


def span_in(
    record: Sampled | Constellation, start: Epoch | None, end: Epoch | None, length: Duration | None
) -> tuple[Epoch | None, Epoch | None]:
    """The first and the last epoch that --from, --to and --for ask for. A limit that they leave open is None."""
    if length is None:
        return start, end
    low, high = span_limits(record.start, start, end, _seconds(length, record))
    return None if low is None else Epoch(low), None if high is None else Epoch(high)
