"""`fit_orbit`: the one entry to the orbit fits, whatever the data."""

from collections.abc import Sequence
from typing import TypedDict, Unpack, overload

from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.estimation.parameters import Choice
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.records.base import Record
from orbsh.records.manoeuvres import Burn, Manoeuvres
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Tracking
from orbsh.tracking import priors
from orbsh.tracking.constellation import ConstellationFit, fit_all
from orbsh.tracking.fit import fit_records
from orbsh.tracking.measurements import DEFAULT_EDITS, Edits
from orbsh.tracking.result import OrbitFit
from orbsh.tracking.setup import Setup

Data = Tracking | Orbit


class _Options(TypedDict, total=False):
    """The keyword arguments of `fit_orbit`, for type checkers."""

    stations: Stations | None
    start: Orbit | None
    areas: Areas | None
    choices: Sequence[Choice]
    accelerometer: Accelerometer | None
    edits: Edits
    every: float | None
    manoeuvres: Manoeuvres | Sequence[Burn] | None
    burns: Sequence[Burn]
    stochastic: float | None
    stochastic_sigma: float
    validate: bool


@overload
def fit_orbit(data: Data | Sequence[Data], model: Model, **options: Unpack[_Options]) -> OrbitFit: ...


@overload
def fit_orbit(
    data: Constellation | Sequence[Constellation], model: Model, **options: Unpack[_Options]
) -> ConstellationFit: ...


def fit_orbit(
    data: Record | Sequence[Record],
    model: Model,
    *,
    stations: Stations | None = None,
    start: Orbit | None = None,
    areas: Areas | None = None,
    choices: Sequence[Choice] = (),
    accelerometer: Accelerometer | None = None,
    edits: Edits = DEFAULT_EDITS,
    every: float | None = None,
    manoeuvres: Manoeuvres | Sequence[Burn] | None = None,
    burns: Sequence[Burn] = (),
    stochastic: float | None = None,
    stochastic_sigma: float = priors.STOCHASTIC,
    validate: bool = False,
) -> OrbitFit | ConstellationFit:
    """Without `areas`, the empirical terms come in daily sets. Positions are their own start.

    `manoeuvres` replace the burns that `look` finds, and `burns` are added to them. `stochastic` is the length in
    seconds of piecewise-constant accelerations. `validate` predicts each pass from the others.
    """
    setup = Setup(
        areas=areas,
        choices=choices,
        accelerometer=accelerometer,
        edits=edits,
        every=every,
        manoeuvres=manoeuvres,
        burns=burns,
        stochastic=stochastic,
        stochastic_sigma=stochastic_sigma,
        validate=validate,
    )
    records = [data] if isinstance(data, Record) else list(data)
    if len(records) == 1 and isinstance(records[0], Constellation) and not (start or accelerometer):
        return fit_all(records[0], model, setup)
    usable = [record for record in records if isinstance(record, Data)]
    if len(usable) < len(records):
        raise OrbshError(
            "an orbit fit takes ranges, Doppler counts and positions of one satellite, or one constellation alone",
            "name one of a constellation's satellites, as in orbits.G05",
        )
    return fit_records(usable, model, stations, start, setup)
