"""The many spellings of one satellite."""

import re

SP3_CODES = {
    "L01": "topex", "L06": "champ", "L08": "jason1", "L09": "gracea", "L10": "graceb", "L12": "cryosat2",
    "L15": "goce", "L27": "jason2", "L39": "jason3", "L47": "swarma", "L48": "swarmb", "L49": "swarmc",
    "L50": "ajisai", "L51": "lageos1", "L52": "lageos2", "L53": "etalon1", "L54": "etalon2", "L55": "starlette",
    "L56": "stella", "L64": "gracec", "L65": "graced",
}  # fmt: skip
_SYNONYMS = {"topexposeidon": "topex", "gracefo1": "gracec", "gracefo2": "graced", "7603901": "lageos1",
             "9207002": "lageos2", "9205201": "topex", "1001301": "cryosat2", "1600201": "jason3"}  # fmt: skip


def canonical(name: str) -> str:
    plain = re.sub(r"[^a-z0-9]", "", name.lower())
    return SP3_CODES.get(plain.upper()) or _SYNONYMS.get(plain, plain)


def same_satellite(a: str, b: str) -> bool:
    """False only when both are named and the names disagree. A family ('lageos') agrees with its members."""
    short, long = sorted((canonical(a), canonical(b)), key=len)
    return not short or short == long or (short in ("lageos", "grace", "swarm") and long.startswith(short))


def described(name: str) -> str:
    return f"{name} ({SP3_CODES[name]})" if name in SP3_CODES else name
