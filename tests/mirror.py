"""Builds a mirror of the public archives in a folder, from the real test data. None of those data is in the project.

    python tests/mirror.py DATA FOLDER

Where the data have no file of an archive, one of the same format stands in for it under the archive's name. The
coordinates and the antennas are earlier releases, the Level-1B files hold a minute each, and the element set is made
from a two-line one. The days of the Swarm and GRACE-FO demos are simulated by orbsh itself.
"""

import gzip
import io
import re
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

import ncompress
import numpy as np
from scipy.spatial.transform import Rotation

import orbsh

EDC = "edc.dgfi.tum.de/pub/slr"
ILRS = "ilrs.gsfc.nasa.gov/docs/2026"
SWARM = "swarm-diss.eo.esa.int/swarm"
GFZ = "isdc-data.gfz.de"
IDS = "doris.ign.fr/pub/doris"
CODE = "www.aiub.unibe.ch/download/CODE"
IGS = "files.igs.org/pub/station/general"
ANTEX = f"{IGS}/igs20.atx.gz"
GRACEFO_BIAS = (2e-7, 1e-5, 2e-7)  # m/s2, of the simulated day
ISS = """\
OBJECT_NAME,OBJECT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY,\
EPHEMERIS_TYPE,CLASSIFICATION_TYPE,NORAD_CAT_ID,ELEMENT_SET_NO,REV_AT_EPOCH,BSTAR,MEAN_MOTION_DOT,MEAN_MOTION_DDOT
ISS (ZARYA),1998-067A,2026-04-20T12:00:00.000000,15.5,.0005,51.64,100.0,90.0,270.0,0,U,25544,999,50000,.2E-3,.1E-3,0
"""


def put(folder, path, content):
    (folder / path).parent.mkdir(parents=True, exist_ok=True)
    (folder / path).write_bytes(content)


def plain(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def packed(content):
    return gzip.compress(content, 1, mtime=0)


def zipped(stem, extension, content):
    """As ESA packs a Swarm product, with a header and a report."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(f"{stem}.HDR", '<?xml version="1.0"?>\n<Earth_Explorer_Header/>\n')
        archive.writestr(f"{stem}.EEF", '<?xml version="1.0"?>\n<Report/>\n')
        archive.writestr(f"{stem}.{extension}", content)
    return buffer.getvalue()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz", compresslevel=1) as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def gracefo_path(day):
    return f"{GFZ}/grace-fo/Level-1B/JPL/INSTRUMENT/RL04/{day[:4]}/gracefo_1B_{day}_RL04.ascii.noLRI.tgz"


def _laser(data, folder):
    for path in [*data.glob("slr/lageos1/*.np2"), *data.glob("slr/spheres_2026/starlette/*.np2.gz")]:
        satellite, year = re.match(r"(\w+)_(\d{4})", path.name).groups()
        put(folder, f"{EDC}/data/npt_crd_v2/{satellite}/{year}/{path.name.removesuffix('.gz')}", plain(path))
    for path in [*data.glob("orbits/lageos1_2026/*"), *data.glob("slr/spheres_2026/starlette/*.sp3.gz")]:
        _, _, satellite, day, *_ = path.name.split(".")
        kind, name = ("TRF", path.name) if satellite == "lageos1" else ("rapid", path.name.replace(".v00.", ".v000."))
        put(folder, f"{EDC}/products/orbits/{kind}/{satellite}/20{day[:2]}/{day}/{name}", path.read_bytes())
    combination = data / "orbits/lageos2_two_combinations/ilrsa.orb.lageos2.160319.v35.sp3"
    put(folder, f"{EDC}/products/orbits/TRF/lageos2/2016/160319/{combination.name}.gz", packed(plain(combination)))
    prediction = data / "orbits/dialects/jason3_cpf_180613_16401.cne"
    put(folder, f"{EDC}/cpf_predicts_v2/2018/jason3/{prediction.name}", prediction.read_bytes())
    coordinates = data / "slr/stations/SLRF2020_POS+VEL_2023.10.02.snx"
    put(folder, f"{ILRS}/SLRF2020_POS+VEL_2026.02.05.snx", coordinates.read_bytes())
    put(folder, f"{ILRS}/slrecc.260527.ILRS.une.snx", (data / "slr/stations/ecc_xyz.snx").read_bytes())


def _doris(data, folder):
    for path in sorted(data.glob("orbits/jason3_2019/*"))[:2]:
        name = path.name.replace(".gz", ".001.Z")
        put(folder, f"{IDS}/products/orbits/ssa/ja3/{name}", ncompress.compress(plain(path)))
    put(folder, f"{IDS}/data/cs2/2018/cs2rx18164.001.Z", ncompress.compress(plain(data / "doris/cs2rx18164.gz")))
    for path in data.glob("tle/???man.txt"):
        put(folder, f"ids-doris.org/documents/BC/satellites/{path.name}", path.read_bytes())


def _gps(data, folder):
    day = data / "gps/grace_a_2007"
    put(folder, f"{CODE}/2007/COD14193.EPH.Z", ncompress.compress(plain(day / "cod14193.sp3.gz")))
    put(folder, f"{CODE}/2007/COD14193.CLK.Z", ncompress.compress(plain(day / "cod14193.clk.gz")))
    put(folder, f"{IGS}/pcv_archive/igs05_1627.atx", plain(day / "igs05_1402.atx.gz"))
    for path in sorted(data.glob("orbits/swarm_a_2019/*"))[:3]:
        stem = path.name.partition(".")[0]
        put(folder, f"{SWARM}/Level2daily/Latest_baselines/POD/RD/Sat_A/{stem}.ZIP", zipped(stem, "sp3", plain(path)))


def _grace(data, folder):
    for path, day in zip(sorted(data.glob("orbits/gracefo_overlaps/*")), ("049", "050", "050")):
        put(folder, f"{GFZ}/grace-fo/ORBIT/L65/RSO/2024/{day}/{path.name}.gz", packed(path.read_bytes()))
    members = {path.name: path.read_bytes() for path in data.glob("accelerometer/gracefo_2023/*")}
    put(folder, gracefo_path("2023-06-01"), tarred(members))
    members = {path.name.replace("_00.", "_02."): path.read_bytes() for path in data.glob("accelerometer/grace_2003/*")}
    put(folder, f"{GFZ}/grace/Level-1B/JPL/INSTRUMENT/RL02/2003/grace_1B_2003-09-14_02.tar.gz", tarred(members))


def _flight(satellite, start, seconds, radius):
    """A polar orbit under the satellite's usual model, with a state each 10 s."""
    speed = np.sqrt(3.986004415e14 / radius)
    values = np.array([[radius, 0, 0, 0, 0.03 * speed, 0.9995 * speed]])
    state = orbsh.Orbit(epochs=np.array([start]), values=values, frame="gcrf", satellite=satellite)
    model = orbsh.Model(satellite=satellite)
    return orbsh.propagate(state, model, start, start.after(seconds), 10.0).to_frame("itrf"), model


def _saved(record, extension):
    with tempfile.TemporaryDirectory() as scratch:
        orbsh.save(record, Path(scratch, f"file.{extension}"))
        return Path(scratch, f"file.{extension}").read_bytes()


def add_swarm_day(folder, seconds=86370):
    """Swarm-A on 1 March 2024, observed each 30 s."""
    orbit, model = _flight("swarma", orbsh.Epoch.parse("2024-03-01T00:00GPS"), seconds, 6.84e6)
    made = orbsh.simulate_gps(orbit, model)
    stem = "SW_OPER_SP3ACOM_2__20240229T235942_20240301T235942_0203"
    put(
        folder,
        f"{SWARM}/Level2daily/Latest_baselines/POD/RD/Sat_A/{stem}.ZIP",
        zipped(stem, "sp3", _saved(orbit, "sp3")),
    )
    stem = "SW_OPER_GPSA_RO_1B_20240301T000000_20240301T235959_0602"
    content = zipped(stem, "rnx", _saved(made.observations, "rnx"))
    put(folder, f"{SWARM}/Level1b/Latest_baselines/GPSx_RO/Sat_A/{stem}.ZIP", content)
    products = f"{CODE}/2024/COD0OPSFIN_20240610000_01D"
    put(folder, f"{products}_05M_ORB.SP3.gz", packed(_saved(made.gnss.orbits, "sp3")))
    put(folder, f"{products}_30S_CLK.CLK.gz", packed(_saved(made.gnss.clocks, "clk")))
    put(folder, ANTEX, packed(_saved(made.gnss.antennas, "atx")))


def add_gracefo_day(folder):
    """GRACE-C on 1 June 2023, each 10 s, with x forward and z to nadir. It replaces the real minute."""
    orbit, model = _flight("gracec", orbsh.Epoch.parse("2023-06-01T00:00GPS"), 86390, 6.87e6)
    readings = orbsh.simulate_accelerometer(orbit, model, bias=GRACEFO_BIAS, noise=1e-10)
    inertial = orbit.to_frame("gcrf")
    down, right = -inertial.position, np.cross(inertial.velocity, inertial.position)
    axes = np.stack([np.cross(right, down), right, down], axis=2)
    quaternions = np.roll(Rotation.from_matrix(axes / np.linalg.norm(axes, axis=1, keepdims=True)).as_quat(), 1, axis=1)
    layouts = {
        "ACT1B": ("C {} {} {} 0 0 0 0 0 0", readings.values),
        "SCA1B": ("C 23 {} {} {} {} 0", quaternions),
        "GNV1B": ("C E {} {} {} 0 0 0 {} {} {} 0 0 0", orbit.values),
        "THR1B": (f"0 G C {'0 ' * 14}{{}}{' 0' * 27}", np.array([[50]])),
    }
    members = {}
    for product, (layout, rows) in layouts.items():
        lines = [f"{738849600 + 10 * k} {layout.format(*row)} 00000000\n" for k, row in enumerate(rows.tolist())]
        header = "header:\n  title: GRACE-FO\n# simulated\n# End of YAML header\n"
        members[f"{product}_2023-06-01_C_04.txt"] = (header + "".join(lines)).encode()
    put(folder, gracefo_path("2023-06-01"), tarred(members))


def build(data, folder):
    for add in (_laser, _doris, _gps, _grace):
        add(data, folder)
    put(folder, "celestrak.org/NORAD/elements/gp.php?CATNR=25544&FORMAT=CSV", ISS.encode())
    return folder


if __name__ == "__main__":
    mirror = build(Path(sys.argv[1]), Path(sys.argv[2]))
    add_swarm_day(mirror)
    add_gracefo_day(mirror)
