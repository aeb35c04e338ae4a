# The public interface. `__init__.py` reads this list to import each name on first use.

from .accelerometer.force_balance import calibrate as calibrate
from .accelerometer.simulation import simulate_accelerometer as simulate_accelerometer
from .archives.get import archive_addresses as archive_addresses, get as get
from .archives.loading import load as load
from .area_search import find_areas as find_areas
from .comparison.burns import compare_burns as compare_burns
from .comparison.fields import compare_fields as compare_fields
from .comparison.fits import compare_fits as compare_fits
from .comparison.listed_values import compare_with_table as compare_with_table
from .comparison.networks import compare_networks as compare_networks
from .comparison.orbits import compare_orbits as compare_orbits, overlaps as overlaps
from .comparison.series import compare_series as compare_series
from .comparison.transformation import helmert as helmert
from .density import density as density
from .dynamics.sgp4_orbit import propagate_sets as propagate_sets
from .errors import OrbshError as OrbshError, OrbshWarning as OrbshWarning
from .estimation.areas import Areas as Areas
from .estimation.parameters import Choice as Choice
from .forces.accelerometer import Accelerometer as Accelerometer
from .forces.atmosphere.base import Atmosphere as Atmosphere
from .forces.base import Force as Force
from .forces.description import describe_model as describe_model
from .forces.model import Model as Model
from .forces.satellite_description import describe_satellite as describe_satellite, satellites as satellites
from .formats.registry import Format as Format
from .formats.satellite_files import load_satellite as load_satellite
from .formats.saving import save as save
from .gravity.recipe import Recipe as Recipe
from .gravity.recover import gravity_normals as gravity_normals, recover as recover
from .gravity.solution import solve_gravity as solve_gravity
from .look import look as look
from .mean.fit import fit_arc as fit_arc
from .mean.forecast.chain import forecast as forecast
from .mean.forecast.result import Forecast as Forecast
from .mean.observed import reduce_orbit as reduce_orbit
from .mean.osculating import osculating_elements as osculating_elements
from .mean.propagator import propagate_elements as propagate_elements
from .mean.result import ArcFit as ArcFit
from .outliers import remove_outliers as remove_outliers
from .propagation import propagate as propagate
from .records.base import Column as Column, Record as Record, Sampled as Sampled, Series as Series
from .records.column_statistics import stats as stats
from .records.covariance import Covariance as Covariance
from .records.editing import cut as cut, merge as merge, select as select
from .records.element_sets import ElementSets as ElementSets, SetsByObject as SetsByObject
from .records.elements import Elements as Elements
from .records.field import Field as Field
from .records.gnss import Antennas as Antennas, Clocks as Clocks, GnssProducts as GnssProducts
from .records.gps import GpsObservations as GpsObservations
from .records.instruments import Accelerations as Accelerations, Attitude as Attitude
from .records.manoeuvres import Burn as Burn, Manoeuvres as Manoeuvres
from .records.observations import ObservationResiduals as ObservationResiduals
from .records.orbit import Constellation as Constellation, Orbit as Orbit
from .records.satellite import Plate as Plate, Satellite as Satellite
from .records.stations import Stations as Stations
from .records.tracking import Altimetry as Altimetry, Doppler as Doppler, Ranges as Ranges
from .reference.time import Epoch as Epoch
from .results import Outcome as Outcome, Quantity as Quantity
from .shell.language.arguments import Acceleration as Acceleration, Angle as Angle, Length as Length
from .shell.language.command import command as command
from .shell.language.units import Duration as Duration
from .shell.output.result import Facts as Facts, Note as Note, Result as Result, Table as Table
from .shell.session.state import Session as Session
from .signal.filters import fill_gaps as fill_gaps, smooth_kernel as smooth_kernel, smooth_vondrak as smooth_vondrak
from .signal.noise import GaussMarkov as GaussMarkov, simulate_orbit as simulate_orbit
from .signal.spectra import spectrum as spectrum
from .signal.trends import bin_means as bin_means, detrend as detrend
from .tracking.fit.arcs import ArcsFit as ArcsFit
from .tracking.fit.constellation import ConstellationFit as ConstellationFit
from .tracking.fit.fit_orbit import fit_orbit as fit_orbit
from .tracking.fit.residuals import residuals as residuals
from .tracking.fit.result import OrbitFit as OrbitFit
from .tracking.gps.antenna_map import map_antenna as map_antenna
from .tracking.gps.kinematic import kinematic as kinematic
from .tracking.gps.simulation import simulate_gps as simulate_gps
from .tracking.joint.fit import JointFit as JointFit, fit_joint as fit_joint
from .tracking.options import Edits as Edits
from .tracking.simulation import simulate_tracking as simulate_tracking
from .tracking.validation.coordinates import solve_stations as solve_stations
from .tracking.validation.crossovers import crossovers as crossovers
from .tracking.validation.guier import guier as guier

__version__: str
