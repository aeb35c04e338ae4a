"""Access to the inputs in tests/faults/formats, and to the warnings that they raise."""

import warnings

from support import FAULTS

FOLDER = FAULTS / "formats"


def heard(function, *arguments, **options):
    """The result, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, " | ".join(str(warning.message) for warning in caught)


def text(name):
    return (FOLDER / name).read_text()
