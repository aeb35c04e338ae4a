"""The tables of tests/references, which `python -m tools.references` makes with Orekit."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from orbsh import Epoch, Model
from orbsh.forces.model import SWITCHES


@cache
def table(name):
    return json.loads((Path(__file__).parent / f"references/{name}.json").read_text(encoding="utf-8"))


def epochs_after(start, seconds):
    return Epoch.parse(start) + np.rint(np.asarray(seconds, float) * 1e9).astype(np.int64)


def model_with(*switches, **settings):
    """A model with only these forces beside the field, which is the static one that Orekit was given."""
    return Model(**{name: name in switches for name in SWITCHES}, **{"gravity": "EGM2008", **settings})


def largest(differences):
    return float(np.abs(differences).max())
