"""Read files with Orekit, and print what it finds in them as JSON: `python -m tools.references.read_back FILE...`.

The extension chooses the parser. Values are in SI, and epochs in seconds from 2000-01-01T00:00:00 TAI. For a file that
Orekit refuses, the answer is its message. tests/formats/test_read_by_others.py compares all this with what was saved.
"""

import json
import sys
from pathlib import Path

import jpype
import numpy as np

from tools.references.orekit import array, java, org, six, vector

ORIGIN = org.time.AbsoluteDate(2000, 1, 1, 0, 0, 0.0, org.time.TimeScalesFactory.getTAI())
CCSDS = org.files.ccsds.ndm.ParserBuilder().withMu(3.986004415e14)


def source(path: Path):
    return org.data.DataSource(str(path))


def seconds(date) -> float:
    return float(date.durationFrom(ORIGIN))


def contents(span) -> list:
    """What a map by time holds, from this span on."""
    found = []
    while span is not None:
        if span.getData() is not None:
            found.append(span.getData())
        span = span.next()
    return found


def sp3(path: Path) -> dict:
    found = {}
    for code, ephemeris in dict(org.files.sp3.SP3Parser().parse(source(path)).getSatellites()).items():
        points = [point for segment in ephemeris.getSegments() for point in segment.getCoordinates()]
        found[str(code)] = [[seconds(point.getDate()), *six(point), point.getClockCorrection()] for point in points]
    return found


def oem(path: Path) -> dict:
    segments = CCSDS.buildOemParser().parseMessage(source(path)).getSegments()
    matrices = [one.getCovarianceMatrix() for segment in segments for one in segment.getCovarianceMatrices()]
    return {
        "name": str(segments[0].getMetadata().getObjectName()),
        "frame": str(segments[0].getFrame().getName()),
        "segments": len(segments),
        "states": [[seconds(point.getDate()), *six(point)] for part in segments for point in part.getCoordinates()],
        "covariances": [[[matrix.getEntry(i, j) for j in range(3)] for i in range(3)] for matrix in matrices],
    }


def element_set(one) -> dict:
    angles = [one.getI(), one.getRaan(), one.getPerigeeArgument(), one.getMeanAnomaly()]
    return {
        "number": one.getSatelliteNumber(),
        "classification": str(one.getClassification()),
        "epoch": seconds(one.getDate()),
        "elements": [one.getE(), *angles, one.getMeanMotion(), one.getBStar()],
    }


def omm(path: Path) -> list:
    message = CCSDS.buildOmmParser().parseMessage(source(path))
    return [element_set(message.generateTLE()) | {"name": str(message.getMetadata().getObjectName())}]


def tle(path: Path) -> list:
    """Orekit has a parser for two lines, and none for a file of them."""
    lines = [line for line in path.read_text().splitlines() if line.startswith(("1 ", "2 "))]
    kind = org.propagation.analytical.tle.TLE
    pairs = list(zip(lines[::2], lines[1::2]))
    return [element_set(kind(*pair)) | {"well_formed": bool(kind.isFormatOK(*pair))} for pair in pairs]


def rnx(path: Path) -> dict:
    parsed = org.files.rinex.observation.RinexObservationParser().parse(source(path))
    readings = [
        [
            seconds(group.getDate()),
            group.getSatellite().getPRN(),
            str(one.getObservationType().getName()),
            one.getValue(),
            one.getLossOfLockIndicator(),
        ]
        for group in parsed.getObservationDataSets()
        for one in group.getObservationData()
        if not java.lang.Double.isNaN(one.getValue())
    ]
    return {"name": str(parsed.getHeader().getMarkerName()), "readings": readings}


def clk(path: Path) -> dict:
    parsed = org.files.rinex.clock.RinexClockParser().parse(source(path))
    clocks = {
        str(name): [[seconds(line.getEpoch()), line.getClockBias()] for line in lines]
        for name, lines in dict(parsed.getClockData()).items()
    }
    return {"listed": [str(name) for name in parsed.getSatellites()], "clocks": clocks}


def atx(path: Path) -> list:
    """Each antenna's offset on L1, and its variation at a zenith angle of 0.1 rad and an azimuth of 45 degrees."""
    scale = org.time.TimeScalesFactory.getGPS()
    loader = org.gnss.antenna.AntexLoader(source(path), scale)
    antennas = list(loader.getReceiversAntennas())
    for history in loader.getSatellitesAntennas():
        antennas += contents(history.getFirstSpan())
    direction = vector([np.sin(0.1) / np.sqrt(2), np.sin(0.1) / np.sqrt(2), np.cos(0.1)])
    l1 = org.gnss.PredefinedGnssSignal.G01
    return [
        {
            "model": str(antenna.getType()),
            "offset": list(array(antenna.getEccentricities(l1))),
            "variation": antenna.getPattern(l1).getPhaseCenterVariation(direction),
        }
        for antenna in antennas
        if l1 in antenna.getRadioWaves()
    ]


def snx(path: Path) -> dict:
    stations = org.files.sinex.SinexParser(org.time.TimeScalesFactory.getTimeScales()).parse(source(path)).getStations()
    found = {}
    for code, station in dict(stations).items():
        if station.getEpoch() is not None:  # else it is only listed
            found[str(code)] = {
                "domes": str(station.getDomes()),
                "position": list(array(station.getPosition())),
                "velocity": list(array(station.getVelocity())),
                "epoch": seconds(station.getEpoch()),
                "end": seconds(station.getValidUntil()),
            }
            span = station.getEccentricitiesTimeSpanMap().getFirstSpan()
            offsets = [array(offset).tolist() for offset in contents(span)]
            found[str(code)]["eccentricities"] = offsets
    return found


def gfc(path: Path) -> dict:
    reader = org.forces.gravity.potential.ICGEMFormatReader(path.name, False)
    reader.loadData(java.io.FileInputStream(str(path)), path.name)
    degree = reader.getMaxAvailableDegree()
    provider = reader.getProvider(True, degree, degree)
    field = provider.onDate(ORIGIN)
    return {
        "gm": provider.getMu(),
        "radius": provider.getAe(),
        "tide_system": str(provider.getTideSystem()).lower(),
        "rows": [[field.getRawCnm(n, m), field.getRawSnm(n, m)] for n in range(degree + 1) for m in range(n + 1)],
    }


PARSERS = {f".{parser.__name__}": parser for parser in (sp3, oem, omm, tle, rnx, clk, atx, snx, gfc)}


def read(path: Path):
    try:
        return PARSERS[path.suffix](path)
    except jpype.JException as error:
        return {"refused": str(error)}


if __name__ == "__main__":
    json.dump({Path(name).name: read(Path(name)) for name in sys.argv[1:]}, sys.stdout)
