"""The observation equation of satellite laser ranging.

    range = (uplink + downlink) / 2 + tropospheric delay + Shapiro delay - centre-of-mass offset + station's bias
            + range rate * station's time bias

The two legs follow from the light-time equation (Montenbruck and Gill 2000, section 6.2). The troposphere is that of
Mendes and Pavlis, and the Shapiro delay is equation 11.17 of the IERS Conventions (2010). A sphere has a constant
centre-of-mass offset. On other satellites the reflector is placed by the attitude. A positive time bias
means that a range was measured later than its epoch says.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Choice, Parameter, Scope, chosen
from orbsh.forces import attitude
from orbsh.forces.base import Sky, Track
from orbsh.numerics.arrays import Array, dot, norm, unit, unrotate
from orbsh.records.base import Column
from orbsh.records.satellite import Satellite
from orbsh.records.stations import Stations
from orbsh.records.tracking import Ranges
from orbsh.reference import time
from orbsh.reference.constants import C
from orbsh.reference.shapiro import shapiro_delay
from orbsh.tracking.models import troposphere
from orbsh.tracking.models.ground import GroundMeasurements, Site
from orbsh.tracking.models.measurements import Evaluation, ParameterPartials

BIAS_PRIOR = 0.015  # m: the size of the biases that the ILRS finds
_THAWED_BIAS_PRIOR = 1.0  # m: if the user frees the biases, the data alone should determine them
_TIME_BIAS_PRIOR = 1e-3  # s: loose, and still so short that a range is linear in it
# In s: a sound station keeps time to a microsecond, and a week of passes shows a few. A bias that all stations share
# cannot be told from the orbit, so the sound ones must be held about this closely.
_USUAL_TIME_BIAS = 5e-6
_SIMULATED_WAVELENGTH = 532e-9  # m


@dataclass(frozen=True, eq=False, kw_only=True)
class Laser(GroundMeasurements):
    record_type = Ranges
    columns = (Column("range", "m"),)
    usual_sigma = 0.01
    poor_rms = 0.15
    linear_range = 2e3
    pass_noise = 0.005  # m: the errors of calibration and weather that one pass shares

    @classmethod
    def corrected(cls, record: Ranges, stations: Stations) -> Ranges:
        """Apply the ILRS data-handling file: its biases of range, time and weather, and its deletions."""
        record = stations.handled(record)
        if not len(record):
            raise OrbshError("the network's data-handling rows delete every range", "load the network without them")
        return record

    @classmethod
    def blank_values(cls, distances: Array, weather: Array, craft: Satellite, duration: float) -> Array:
        centred = craft.laser_offset is None and craft.reflector is None  # the centre of mass is then measured
        applied = np.tile([0.0, float(centred)], (len(distances), 1))
        return np.column_stack([distances, np.full(len(distances), _SIMULATED_WAVELENGTH), weather, applied])

    @cached_property
    def epochs(self) -> Array:
        """The epoch of reflection, estimated from the observed time of flight."""
        return (self.record.epochs + time.nanoseconds(self.record.values[:, 0] / C))[:, None]

    @cached_property
    def _ends(self) -> tuple[Site, Site]:
        """The station at transmission and at reception."""
        return self.site(self.record.epochs), self.site(2 * self.epochs[:, 0] - self.record.epochs)

    @cached_property
    def _uncorrected(self) -> Array:
        """True where the producer has not referred the range to the centre of mass."""
        wanted = self.record.column("centre_applied") == 0
        if self.craft.laser_offset is None and self.craft.reflector is None and wanted.any():
            warn(
                f"the reflector of {self.craft.name} is taken to lie at its centre of mass; "
                "`model set laser_offset=...` corrects a sphere"
            )
        return wanted

    @cached_property
    def _sky(self) -> Sky:
        return Sky(self.epochs[:, 0])

    def _reflector(self, states: Array) -> Array:
        """The reflector's position in GCRF."""
        if self.craft.reflector is None:
            return states[:, :3]
        axes = attitude.body_axes(self.craft, Track.along(self._sky, states))[:, 0]
        return states[:, :3] + unrotate(axes, np.outer(self._uncorrected, self.craft.reflector))

    def _refraction(self, sine: Array) -> Array:
        """The tropospheric delay in metres, from the sine of the elevation."""
        _, latitude, height = self.geodetic
        weather, wavelength = self.weather, self.record.column("wavelength")
        zenith = troposphere.optical_zenith(weather.pressure, weather.vapour, wavelength, latitude, height)
        mapping = troposphere.optical_mapping(sine, weather.kelvin, latitude, height)
        return zenith * mapping * (self.record.column("troposphere_applied") == 0)

    def evaluate(self, states: Array) -> Evaluation:
        sender, receiver = self._ends
        reflector = self._reflector(states[:, 0])
        # The computed reflection is `late` seconds after `epochs`. Satellite and station are moved on linearly.
        late = norm(reflector - sender.position) / C - (self.epochs[:, 0] - self.record.epochs) * 1e-9
        bounce = reflector + states[:, 0, 3:] * late[:, None]
        up = bounce - sender.position
        down = bounce - receiver.position - 2 * late[:, None] * receiver.velocity
        distance = (norm(up) + norm(down)) / 2
        direction = unit(up + down)
        sine = dot(direction, sender.up)
        shapiro = shapiro_delay(norm(bounce) + norm(sender.position), distance)
        offset = self._uncorrected * (self.craft.laser_offset or 0.0)
        computed = distance + self._refraction(sine) + shapiro - offset
        elevation = np.arcsin(np.clip(sine, -1, 1))
        return Evaluation(
            residuals=self.record.values[:, 0] - computed,
            partials=direction[:, None],
            elevation=elevation,
            by_pass=np.zeros((len(sine), 0)),
            azimuth=self.azimuth(direction),
            by_epoch=dot(direction, states[:, 0, 3:] - sender.velocity),
        )

    @cached_property
    def _bias_keys(self) -> list[Key]:
        return [Key("range_bias", index=code) for code in self.codes]

    @cached_property
    def _time_bias_keys(self) -> list[Key]:
        return [Key("time_bias", index=code) for code in self.codes]

    def _time_biases(self, choices: Sequence[Choice]) -> list[Parameter]:
        """They are fixed at zero unless thawed. One that is thawed by its station's code is left to the data alone."""
        biases = []
        for key in self._time_bias_keys:
            named = any(choice.matches(key) and choice.key.index for choice in choices)
            usual = None if named else _USUAL_TIME_BIAS
            own = Parameter(key, 0.0, "s", free=False, prior=_TIME_BIAS_PRIOR, trusted=not named, usual_prior=usual)
            biases.append(chosen(own, choices))
        return biases

    def parameters(self, choices: Sequence[Choice]) -> list[Parameter]:
        biases = []
        for key in self._bias_keys:
            asked = any(choice.matches(key) for choice in choices)
            prior = _THAWED_BIAS_PRIOR if asked else BIAS_PRIOR
            biases.append(chosen(Parameter(key, 0.0, "m", True, prior, Scope.ALL, trusted=not asked), choices))
        return [*biases, *self._time_biases(choices), *super().parameters(choices)]

    def parameter_partials(self, evaluation: Evaluation) -> list[ParameterPartials]:
        assert evaluation.by_epoch is not None
        return [
            ParameterPartials(self._bias_keys, self.station_numbers, np.ones(len(self))),
            ParameterPartials(self._time_bias_keys, self.station_numbers, evaluation.by_epoch),
            *super().parameter_partials(evaluation),
        ]
