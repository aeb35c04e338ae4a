"""The `# with` comments of orbsh's CSV. The lines below are the stored format, so they never change."""

import numpy as np
import pytest

from orbsh.formats.tables import metadata
from orbsh.records.base import Column, Series
from orbsh.records.elements import Elements
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations

EPOCH = "2003-11-10T08:56:36TAI"
ROWS = {"epochs": np.array([0]), "values": np.ones((1, 6))}
COMMENTS = [
    (Series(**ROWS, names=(Column("x"),) * 6), [f"marks: value={EPOCH}"]),
    (
        Elements(**ROWS, frame="gcrs"),
        ["from_sets: value=true", f"burns: epoch={EPOCH} delta_v=0.1|0.5|0.0 duration=2.0 doubt=50.0"],
    ),
    (
        Orbit(**ROWS, frame="gcrs"),
        [
            "derived_velocity: value=true",
            f"boundaries: epoch={EPOCH} overlap=60.0 jump=0.02",
            f"boundaries: epoch={EPOCH} overlap=0.0 jump=~",
            "clock_flags: value=1:1",
            f"flagged_burns: value={EPOCH}",
            "realisation: value=IGS%2020",
            "designator: value=2000-039B",
        ],
    ),
    (
        Accelerations(epochs=np.array([0]), values=np.ones((1, 3))),
        ["apriori: origin=GFZ epochs=1:5 scale=1x3:0.8|0.9|1.0 bias=1x3:1e-06|2e-06|3e-06"],
    ),
    (
        Stations(),
        [
            f"eccentricities: code=7090 point=A start=0 end={EPOCH} offset=3:-0.01|0.02|3.18 local=true",
            f"relaxations: code=7405 quake={EPOCH} axis=2 logarithmic=false amplitude=0.03 years=1.5",
            "loading: key=7090 value=2x2:1.0|2.0|3.0|4.0",
            "geocentric_loading: value=7090",
            f"handling: code=7090 action=R value=0.01 satellite=L51 start=0 end={EPOCH} sigma=0.002 rate=0.1 band=532",
            "relaxing: value=7405",
        ],
    ),
]


def restored(record, lines):
    return metadata.restored(record, [tuple(f"with {line}".split(": ")) for line in lines])


@pytest.mark.parametrize(("record", "lines"), COMMENTS, ids=[record.kind for record, _ in COMMENTS])
def test_stored_comments_are_read_and_written_back_to_the_letter(record, lines):
    written, _ = metadata.notes(restored(record, lines), type(record), {"epochs", "values", "names", "frame"})
    assert sorted(written) == sorted(f"with {line}" for line in lines)


@pytest.mark.parametrize(
    ("line", "cause"),
    [("loading: key=7090", "lost its part 'value'"), ("relaxing: value=7405 colour=red", "unknown part 'colour'")],
)
def test_a_damaged_comment_is_refused(line, cause):
    with pytest.raises(ValueError, match=cause):
        restored(Stations(), [line])
