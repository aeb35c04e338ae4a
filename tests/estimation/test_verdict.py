import pytest
from support import kepler

from orbsh.errors import OrbshWarning
from orbsh.estimation.verdict import Check, Status, Topic, Verdict, check_rejections, judge
from orbsh.look import look
from orbsh.results import keys_of


@pytest.mark.parametrize(
    ("fault", "obstacle", "status"),
    [
        (None, None, Status.PASSED),
        ("a step", None, Status.FAILED),
        (None, "too short", Status.NOT_MADE),
        ("a step", "too short", Status.FAILED),
    ],
)
def test_a_fault_that_was_found_counts_whatever_the_obstacle(fault, obstacle, status):
    assert Check.of(Topic.STEPS, fault, obstacle).status is status


@pytest.mark.parametrize("status", [Status.NOT_MADE, Status.NOT_APPLICABLE])
def test_a_check_that_was_left_out_is_neither_a_fault_nor_made(status):
    verdict = Verdict((Check.of(Topic.GAPS), Check(Topic.FRAME, status, "a reason")))
    assert verdict.good
    assert verdict.faults == ()
    assert verdict.made == (Topic.GAPS,)


def test_a_fit_words_its_faults_in_order():
    checks = [Check.of(Topic.FRAME, "wrong frame"), Check.of(Topic.STEPS), check_rejections(13, 100, "ranges")]
    with pytest.warns(OrbshWarning):
        judged = judge(checks, "all is well")
    assert keys_of(judged) == {"good": False, "verdict": "bad: wrong frame; 13 of 100 ranges (13%) are rejected"}
    assert judged.checks.failed(Topic.REJECTIONS)
    assert not judged.checks.failed(Topic.STEPS)


def test_a_short_orbit_is_not_searched_for_manoeuvres():
    found = look(kepler(0.003))
    assert Topic.MANOEUVRES in [check.topic for check in found.checks.with_status(Status.NOT_MADE)]
    assert not found.checks.with_status(Status.NOT_APPLICABLE)
