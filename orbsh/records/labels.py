"""The labels of a record's rows, such as their station or satellite: choosing rows by them, and grouping rows."""

from collections.abc import Mapping, Sequence

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.numerics.arrays import Array

_MOST_LISTED = 60  # choices in a message: more than the stations of any one network


def label_named(name: str, labels: Mapping[str, Array], owner: str) -> Array:
    """One of the `labels`. `owner` is what a message calls their record."""
    if name.lower() not in labels:
        remedy = f"choose from {some(labels)}" if labels else "choose rows by their epochs or values"
        raise OrbshError(f"the rows of {owner} have no {name[:40]}", remedy)
    return labels[name.lower()]


def rows_labelled(wanted: Sequence[str], name: str, labels: Mapping[str, Array], owner: str) -> Array:
    """True for each row whose label `name` is one of the `wanted`, in any case. Each of them must occur."""
    own = label_named(name, labels, owner)
    known = {str(value).upper(): value for value in np.unique(own)}
    for word in wanted:
        if word.upper() not in known:
            listed = some(known.values(), _MOST_LISTED)
            raise OrbshError(f"{owner} has no row of {name} '{word[:20]}'", f"it has {listed}")
    return np.isin(own, [known[word.upper()] for word in wanted])


def groups_of(labels: Array) -> dict[str, Array]:
    """The numbers of the rows that have each label, in the order of the labels."""
    order = np.argsort(labels, kind="stable")
    distinct, firsts = np.unique(labels[order], return_index=True)
    return dict(zip(map(str, distinct.tolist()), np.split(order, firsts[1:])))
