"""The names by which tables call their columns, in several languages, each mapped to orbsh's own name (its key).

Names are compared without case, accents, punctuation or linking words such as "of the".
"""

import re
import unicodedata

_SMALL_WORDS = frozenset(
    {"of", "the", "in", "de", "du", "des", "la", "le", "l", "d", "der", "del", "dell", "della", "di", "da", "do", "en"}
    | {"im", "dans"}
)


def words_of(text: str) -> list[str]:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", unaccented.casefold())


def compact(words: list[str]) -> str:
    """One word to look up. Beside letters and symbols, as in d_x, a small word is not a mere link."""
    if any(len(word) >= 3 and word not in _SMALL_WORDS for word in words[:-1]):
        words = [word for word in words[:-1] if word not in _SMALL_WORDS or word == words[0]] + words[-1:]
    return "".join(words)


def _index(phrases: dict[str, str]) -> dict[str, str]:
    index = {}
    for key, listed in phrases.items():
        for phrase in [key, *listed.split(",")]:
            words = words_of(phrase)
            index[compact(words)] = index["".join(words)] = key
    index.pop("", None)
    return index


# These say that a column tells the time, and leave the form to its cells or to the rest of its heading.
TIME_WORDS = _index(
    {
        "epoch": "t, date, time, datetime, date and time, timestamp, time tag, iso, isot, iso8601, iso time, "
        "gregorian, calendar date, sinex, yyyymmdd, yyyymmddhhmmss, epoque, temps, date heure, horodatage, epoche, "
        "datum, zeit, uhrzeit, zeitpunkt, zeitstempel, datum uhrzeit, datum zeit, fecha, tiempo, fecha y hora, "
        "fecha hora, epoca, data, tempo, data ora, data e ora, data hora, orario, tijd, дата, время, эпоха, "
        "дата и время, 时间, 日期, 历元, 時刻, 日時, 日付, 時間, 元期, 시간, 시각, 날짜"
    }
)
DAY_FIRST_WORDS = frozenset({"datum", "uhrzeit", "zeit", "heure", "epoque", "fecha", "hora", "ora", "дата"})
TIMES = _index(
    {
        "mjd": "modified julian date, modified julian day, mod julian date, jour julien modifie, date julienne "
        "modifiee, modifiziertes julianisches datum, fecha juliana modificada, dia juliano modificado, "
        "data giuliana modificata, mjd day, imjd, modjdate, 简化儒略日, 修正ユリウス日",
        "jd": "jd1, jd day, julian date, julian day, jdate, "
        "jour julien, date julienne, julianisches datum, fecha juliana, "
        "dia juliano, giorno giuliano, data giuliana, юлианская дата, 儒略日, ユリウス日",
        "jd1950": "cnes, cnes jd, jd cnes, cnes day, cnes days, cnes julian day, cnes julian date, jour julien cnes, "
        "jours juliens cnes, jour cnes, jj cnes, jjul, jjul cnes, cjd, mjd1950, jd50, jj50, jj1950, jour julien 1950",
        "mjd2000": "mjd2k",
        "j2000_days": "jd2000, days j2000, j2000 day",
        "gmat": "modjulian",
        "excel": "excel serial, excel days",
        "datenum": "matlab",
        "unix": "posix, unix seconds, posix seconds, unixtime",
        "j2000": "j2000 seconds, seconds j2000, j2000 sec, sec j2000",
        "yyddd": "tle",
        "year": "yr, yyyy, yy, decimal year, annee, an, aaaa, jahr, jjjj, ano, anno, jaar, год, 年",
        "month": "mon, mo, mois, monat, mes, mese, maand, месяц, 月",
        "day": "days, dd, day of month, dom, jour, jours, tag, tage, dia, giorno, dag, день, 日",
        "doy": "day of year, ddd, yday, jour de l'annee, jour de l'an, quantieme, tag des jahres, tag im jahr, "
        "dia del ano, dia do ano, giorno dell'anno, 年积日",
        "week": "wk, wn, week number, gpsw, semaine, woche, semana, settimana, неделя, 周",
        "dow": "day of week, wochentag, jour de la semaine",
        "hour": "hours, hr, hh, heure, stunde, std, hora, ora, uur, час, 时, 時",
        "minute": "minutes, min, mi, minuto, minuut, минута, мин, 分",
        "second": "seconds, sec, secs, ss, seconde, secondes, sekunde, sekunden, sek, segundo, segundos, secondo, "
        "secondi, секунда, секунды, сек, 秒, epsec, elapsed, elapsed secs, elapsed seconds",
        "sod": "sssss, mjd sec, mjd seconds, secs in day, seconds in day, "
        "seconds of day, second of day, sec of day, secs of day, s of day, day seconds, secondes du jour, "
        "seconde du jour, secondes dans le jour, sec jour, tagessekunde, tagessekunden, sekunden des tages, "
        "segundos del dia, segundos do dia, secondi del giorno, 日内秒",
        "sow": "tow, seconds of week, second of week, sec of week, time of week, week seconds, wochensekunde, "
        "wochensekunden, secondes de la semaine, segundos de la semana, secondi della settimana, 周内秒",
        "time_of_day": "tod",
        "hhmmss": "",
        "fraction": "jd2, frac, day fraction, fraction of day, fod, jd frac, jd fraction, mjd frac, mjd fraction, fmjd",
        "millisecond": "milliseconds, msec",
        "microsecond": "microseconds, usec",
        "nanosecond": "nanoseconds, nsec",
    }
)
# A letter that means a part of the date only where it stands after the part before it.
AFTER = {
    "year": {"m": "month", "mm": "month"},
    "month": {"d": "day", "j": "day", "jj": "day", "tt": "day", "gg": "day"},
    "day": {"h": "hour"},
    "doy": {"h": "hour"},
    "hour": {"m": "minute", "mm": "minute", "mn": "minute"},
    "minute": {"s": "second", "sc": "second"},
    "second": {"ms": "millisecond", "us": "microsecond", "ns": "nanosecond"},
}
SINCE = r"since|from|after|past|depuis|seit|desde|dal"
SCALES = {
    **dict.fromkeys(("utc", "utcg", "utcd", "gmt", "ut", "tu", "zulu"), "UTC"),
    **dict.fromkeys(("tai", "taig"), "TAI"),
    **dict.fromkeys(("gps", "gpst", "gpsg"), "GPS"),
    **dict.fromkeys(("tt", "tdt", "tdtg"), "TT"),
    **dict.fromkeys(("tdb", "tdbg"), "TDB"),
    "ut1": "UT1",
    "bdt": "BDT",
}

QUANTITIES = _index(
    {
        "a": "sma, semi major axis, semimajor, demi grand axe, dga, grosse halbachse, grobe halbachse, halbachse, "
        "semieje mayor, semiasse maggiore, semieixo maior, halve lange as, большая полуось, 半长轴, 軌道長半径, 장반경",
        "e": "ecc, ec, exc, eccentricity, excentricite, exzentrizitat, exzentrizitaet, excentricidad, eccentricita, "
        "excentricidade, excentriciteit, эксцентриситет, 偏心率, 離心率, 이심률",
        "i": "inc, incl, in, inclination, inclinaison, inklination, bahnneigung, neigung, inclinacion, inclinazione, "
        "inclinacao, inclinatie, наклонение, 倾角, 轨道倾角, 軌道傾斜角, 경사각",
        "raan": "node, om, gom, big omega, capital omega, grand omega, ascending node, right ascension of ascending "
        "node, ra of asc node, ra of ascending node, ra asc node, longitude of ascending node, noeud, nœud, "
        "noeud ascendant, nœud ascendant, ascension droite du noeud ascendant, ascension droite du nœud ascendant, "
        "longitude du noeud ascendant, longitude du nœud ascendant, knoten, knotenlange, aufsteigender knoten, "
        "rektaszension des aufsteigenden knotens, rektaszension des knotens, lange des aufsteigenden knotens, nodo, "
        "nodo ascendente, ascension recta del nodo ascendente, longitud del nodo ascendente, ascensione retta del "
        "nodo ascendente, longitudine del nodo ascendente, ascensao reta do nodo ascendente, "
        "долгота восходящего узла, 升交点赤经, 昇交点赤経, 승교점적경",
        "argp": "w, aop, pom, argper, small omega, petit omega, perigee, arg per, arg of perigee, argument of perigee, "
        "perigee argument, arg of pericenter, argument of pericenter, argument of pericentre, arg of periapsis, "
        "argument of periapsis, argument du periastre, perigaum, argument des perigaums, perigaumsargument, "
        "argument des perigaeums, argumento del perigeo, argomento del perigeo, argumento do perigeu, "
        "аргумент перигея, 近地点幅角, 近地点辐角, 近地点引数, 근지점인수",
        "omega": "ω",  # the node or the perigee: the other columns and the letter's case tell which
        "mean_anomaly": "m, ma, m0, mean anom, anomalie moyenne, anom moy, mittlere anomalie, anomalia media, "
        "средняя аномалия, 平近点角, 平均近点角, 평균근점이각",
        "true_anomaly": "ta, nu, ν, f, v, θ, true anom, anomalie vraie, wahre anomalie, anomalia verdadera, "
        "anomalia vera, anomalia verdadeira, истинная аномалия, 真近点角",
        "eccentric_anomaly": "ea, anomalie excentrique, exzentrische anomalie, anomalia excentrica, "
        "anomalia eccentrica, эксцентрическая аномалия, 偏近点角, 離心近点角",
        "ex": "e cos w, e cos ω, e cos omega, e cos argp",
        "ey": "e sin w, e sin ω, e sin omega, e sin argp",
        "lambda": "λ, ω+m, w+m, m+ω, m+w, mean argument of latitude, mean arg of latitude",
        "qw": "q0, qs, qc, quat w, quaternion w, q scalar, quat0, quaternion0",
        "qx": "q1, qi, quat x, quaternion x, quat1, quaternion1",
        "qy": "q2, qj, quat y, quaternion y, quat2, quaternion2",
        "qz": "q3, qk, quat z, quaternion z, quat3, quaternion3",
        "q4": "quat4, quaternion4",
        "station": "site, beacon, station code, station id, station name, site code, site id, balise, estacion, "
        "stazione, estacao, станция, 测站",
        "satellite": "sat, sat id, satellite id, prn, spacecraft, satellit, satelite, спутник, 卫星, 衛星",
        "frame": "ref frame, reference frame, coordinate system, repere, referentiel, bezugssystem",
        "time_scale": "time system, echelle de temps, zeitskala, zeitsystem",
        "longitude": "lon, long, lange, longitud, longitudine, долгота, 经度, 経度",
        "latitude": "lat, breite, latitud, latitudine, широта, 纬度, 緯度",
        "height": "ellipsoidal height, hauteur, hohe, altura, altezza, высота",
        "clock": "clk, clock bias, clock offset, horloge",
    }
)
# What stands beside x, y or z in a vector's heading, by the beginning of its key.
COMPONENTS = _index(
    {
        "": "r, p, pos, position, coord, coordinate, coordonnee, koordinate, ort, posicion, posizione, posicao, "
        "координата, 位置",
        "v": "vel, velocity, dot, vit, vitesse, geschwindigkeit, velocidad, velocita, velocidade, snelheid, "
        "скорость, 速度",
        "a": "acc, accel, acceleration, acl, lin accl, lin acc, linear acceleration, gamma, beschleunigung, "
        "aceleracion, accelerazione, aceleracao, versnelling, ускорение, 加速度",
        "sigma_": "σ, s, sd, sig, std, stdev, stddev, err, error, ecart type, standardabweichung",
        "variance_": "var",
    }
)
# Words that a quantity's heading may hold besides its name.
QUALIFIERS = frozenset({"mean", "moyen", "moyenne", "osc", "osculating", "osculateur", "orbital", "earth", "eci"})

MONTHS = {
    1: "jan ene gen янв",
    2: "feb fev фев",
    3: "mar maer mrz mrt maa мар",
    4: "apr avr abr апр",
    5: "may mai mag mei мая маи",
    6: "jun juin giu июн",
    7: "jul juil lug июл",
    8: "aug aou ago авг",
    9: "sep set сен",
    10: "oct okt ott out окт",
    11: "nov ноя",
    12: "dec dez dic дек",
}


def month_of(word: str) -> int | None:
    plain = "".join(words_of(word))
    return next((month for month, stems in MONTHS.items() if plain.startswith(tuple(stems.split()))), None)
