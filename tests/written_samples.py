"""Records of every kind that has a writer, and names that could break a file."""

from dataclasses import replace

import numpy as np
from support import FAULTS, kepler

from orbsh import Field, load

FILES = FAULTS / "files"
NAMES = {
    "line break": "one\nEOF\r\ntwo",
    "control": "a\x1b[31m\x00\tb\x0c\x85\u2028c",
    "long": "long name " * 12_000,
    "comment": "# /* COMMENT % * x",
    "markup": "<html><oem >&amp;]]>",
    "formula": '=SUM(A1),@x;"+1',
    "keyword": "CCSDS_OMM_VERS = 2",
    "end": "end_of_head",
    "label": "END OF HEADER",
    "unit": "SAT [km]",
    "letters": "Ørsted 風雲",
}


def field(name="made_up"):
    random = np.random.default_rng(1)
    coefficients = np.tril(random.normal(0, 1e-6, (2, 5, 5)))
    coefficients[1, :, 0] = coefficients[:, :2] = 0
    coefficients[0, 0, 0] = 1
    return Field(
        name=name,
        gm=3.986004415e14,
        radius=6378136.3,
        coefficients=coefficients,
        sigmas=np.abs(coefficients) / 100,
        tide_system="zero_tide",
    )


def named(name):
    """By the file's extension: a record with that name, source and step, and how to find the name in one."""
    sets, network = load(FILES / "class_c.tle"), load(FILES / "tiny.snx")
    (solution,) = network.solutions
    described = solution._replace(details=solution.details._replace(description=name))
    antennas = load(FILES / "patch.atx")
    orbit = kepler(0.01, frame="itrf", satellite=name)
    records = {
        "sp3": (orbit, lambda record: record.satellite),
        "oem": (orbit, lambda record: record.satellite),
        "csv": (orbit, lambda record: record.satellite),
        "tle": (replace(sets, name=name), lambda record: record.name),
        "omm": (replace(sets, name=name), lambda record: record.name),
        "rnx": (replace(load(FILES / "civil_codes.rnx"), satellite=name), lambda record: record.satellite),
        "clk": (replace(load(FILES / "two_sats.clk"), unread=()), None),
        "atx": (replace(antennas, entries=(replace(antennas.entries[0], model=name),)), lambda r: r.entries[0].model),
        "snx": (replace(network, solutions=(described,)), lambda record: record.solutions[0].details.description),
        "gfc": (field(name), lambda record: record.name),
    }
    return {key: (record.after(name, sources=(name,)), find) for key, (record, find) in records.items()}
