"""A small file of each text format, written from its description."""

from support import kepler, sp3, sp3_rows

ORBIT = kepler(0.01, frame="itrf")
_ROWS = list(enumerate(ORBIT.values))


def _crd_pass(start, points):
    return f"H4 1 2026 04 20 {start} 2026 04 21 00 10 00 0 0 0 0 1 0 2 0\nC0 0 532.000 std\n{points}H8\n"


def _estimate(kind, code, point, value, sigma=0.001, epoch="15:001:00000"):
    return f"     1 {kind:<6} {code}  {point}    1 {epoch} m    2 {value:21.14e} {sigma:11.5e}\n"


def _doris(second, phase):
    cells = [f"{x:14.3f}  " for x in (phase, phase * 107 / 543, 0, 0, -120, -120, 0, 1000, 10, 50)]
    epoch = f"> 2018 06 13 00 00 {second:012.9f}  0  1       -4.000000000 0"
    return f"{epoch}\nD01{''.join(cells[:5])}\n   {''.join(cells[5:])}\n"


_SITES = (
    ("7810", "A", 4331283.0, 0.001),
    ("7810", "B", 4331284.0, 0.001),
    ("7811", "A", 4331285.0, 0.001),
    ("7817", "A", 4331286.0, 5000),
)
SAMPLES = {
    "sp3": sp3(sp3_rows(ORBIT)),
    "oem": "CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = X\nREF_FRAME = ITRF2014\nTIME_SYSTEM = UTC\nMETA_STOP\n"
    + "".join(f"2019-246T00:{k:02d}:00 " + " ".join(f"{x / 1e3:.9f}" for x in row) + "\n" for k, row in _ROWS),
    "eof": "<Earth_Explorer_File><Ref_Frame>EARTH_FIXED</Ref_Frame>\n"
    + "".join(
        f"<OSV><TAI>TAI=2019-09-03T00:{k:02d}:37</TAI>"
        + "".join(f"<{n}>{x:.6f}</{n}>" for n, x in zip(("X", "Y", "Z", "VX", "VY", "VZ"), row))
        + "</OSV>\n"
        for k, row in _ROWS
    )
    + "</Earth_Explorer_File>",
    "cpf": "H1 CPF 2 SGF 2019 9 3 0 1 1 champ\nH2 1 2 3 2019 9 3 0 0 0 2019 9 4 0 0 0 60 1 1 0 0 0 1\n"
    + "".join(f"10 0 58729 {60.0 * k} 0 {row[0]:.3f} {row[1]:.3f} {row[2]:.3f}\n" for k, row in _ROWS)
    + "99\n",
    "chorb": "DSIDP CH-OG-3-RSO+CTS-CHA\nORBIT\n"
    + "".join(
        f"{71845:6d}{round((60 * k + 69.184) * 1e6):11d}"
        + "".join(f"{round(x):12d}" for x in (*row[:3] * 1e3, *row[3:] * 1e7))
        + "\n"
        for k, row in _ROWS
    ),
    "groops": f"groops instrument version=20200123\n# ORBIT\n-6 1\n{len(_ROWS)}\n"
    + "".join(
        f"{58729 + (60 * k + 18) / 86400:.15f} " + " ".join(f"{x:.6f}" for x in row) + " 0 0 0\n"
        for k, row in enumerate(ORBIT.to_frame("gcrf").values)
    ),
    "grace": "header:\n  title: GRACE-FO\n# End of YAML header\n"
    + "".join(
        f"{620740818 + 60 * k} C E {x} {y} {z} 0 0 0 {u} {v} {w} 0 0 0 00000000\n" for k, (x, y, z, u, v, w) in _ROWS
    ),
    "csv": "# frame: ITRF\nepoch_utc,x_m,y_m,z_m\n"
    + "".join(f"2019-09-03T00:{k:02d}:00,{row[0]},{row[1]},{row[2]}\n" for k, row in _ROWS),
    "champ": "".join(
        f"+acl_k{k}     " + "  ".join(f"{x:14.10f}" for x in row) + "\n"
        for k, row in enumerate(((0.1, 0.2, 0.3), (1, 0.8, 0.9)))
    )
    + "".join(
        f"tim 2002 07 01 00 00 {second:10.7f}\nacl     {1.0:14.10f}{2.0:14.10f}{3.0:14.10f}\nacc 02 "
        f"0{0.5:14.10f}{0:14.10f}{0:14.10f}\n"
        f"att 0000{0.6:14.10f}{0:14.10f}{0:14.10f}{0.8:14.10f}\n{extra}"
        for second, extra in ((0, ""), (10, "thr 1\n"), (20, ""))
    )
    + "%eof\n",
    "icgem": "earth_gravity_constant 3.986e14\nradius 6378137\nmax_degree 2\ntide_system tide_free\nend_of_head\n"
    "gfct 2 0 -4e-4 0 20050101\nacos 2 0 3e-11 0 1.0\ngfc 2 1 0 0\ngfc 2 2 2.4e-6 -1.4e-6\n",
    "crd": "H1 CRD 2 2026 04 20 11\nH2 ZIML 7810 68 01 7\nH3 lageos1 7603901 1155 8820 0 1\n"
    + _crd_pass(
        "23 58 00",
        "20 86270.0 900.0 280.0 50 0\n11 86340.5 0.05 std 2 120 9\n11 60.5 0.04 std 0 120 9\n20 130.0 910.0 280.0 50 "
        "0\n",
    ),
    "sinex": "%=SNX 2.02\n+SOLUTION/EPOCHS\n 7810  A    1 C 84:156:00000 92:359:00000 88:257:00000\n"
    " 7810  B    1 C 97:362:00000 00:000:00000 09:179:00000\n"
    "-SOLUTION/EPOCHS\n+SITE/ECCENTRICITY\n 7811  A    1 L 95:274:00000 00:000:00000 UNE   3.0000   0.0000   "
    "0.0000\n-SITE/ECCENTRICITY\n+SOLUTION/ESTIMATE\n"
    + "".join(
        _estimate(f"STA{axis}", code, point, x * part, sigma)
        for axis, part in zip("XYZ", (1, 0.13, 1.07))
        for code, point, x, sigma in _SITES
    )
    + _estimate("ALOG_H", "7811", "A", 0.02, epoch="18:246:00000")
    + _estimate("TLOG_H", "7811", "A", 1.0, epoch="18:246:00000")
    + "-SOLUTION/ESTIMATE\n%ENDSNX\n",
    "blq": "$$ Ocean loading\n  7810\n" + ("  .00491" * 11 + "\n") * 3 + ("  -72.4" * 11 + "\n") * 3,
    "rinex": "".join(
        f"{text:<60}{label}\n"
        for text, label in (
            ("     3.00           O                   D", "RINEX VERSION / TYPE"),
            ("CRYOSAT-2", "SATELLITE NAME"),
            ("        1.8480       -0.2000       -0.7510", "APPROX POSITION XYZ"),
            ("        1.6312        0.0112        0.0137", "CENTER OF MASS: XYZ"),
            ("D   10  L1  L2  C1  C2  W1  W2   F   P   T   H", "SYS / # / OBS TYPES"),
            ("D01  OWFC OWENGA                        50253S002  3   0", "STATION REFERENCE"),
            ("", "END OF HEADER"),
        )
    )
    + "".join(_doris(second, second * 20000.0) for second in (3, 6, 13, 16, 23)),
    "doris": "".join(
        f"92052013935TLSA 93{60:3d}{second:5d}500000010{10**8:10d}{-1234567:11d}1013290 "
        f"50{400:6d}{11:8d}{22:7d}000{33:6d}\n"
        for second in (100, 110)
    ),
}
_TRIANGLE = "4e-6\n0 9e-6\n0 0 16e-6\n0 0 0 0\n0 0 0 0 0\n0 0 0 0 0 0\n"
SAMPLES["oem_covariance"] = (
    f"{SAMPLES['oem']}COVARIANCE_START\nEPOCH = 2019-246T00:02:00\nCOV_REF_FRAME = TNW\n{_TRIANGLE}COVARIANCE_STOP\n"
)
SAMPLES["sp3_covariance"] = SAMPLES["sp3"].replace(
    "\nV", "\nEP    55   55   55     222  1234567 -1234567  5999999      -30\nV"
)
SAMPLES["handling"] = """%=SNX 2.02
+MODEL/RANGE_BIAS
 7999 --  501 A 20:001:00000 00:000:00000 R         11.0     1.0             mm
 7999 52  501 A 20:001:00000 00:000:00000 R         25.0     1.0             mm
-MODEL/RANGE_BIAS
+MODEL/TIME_BIAS
 7999 -- ---- A 20:001:00000 20:003:00000 T        2.000             1.000   us
-MODEL/TIME_BIAS
+SOLUTION/DATA_HANDLING
 7998 LC ---- A 20:001:00000 00:000:00000 X
 7997 -- mm   A 95:001:00000 21:001:00000 R      -270.00
 7997 -- ---- A 95:065:00000 20:025:86400 P        -2.10                     mB   BRE
 7997 --  501 A 00:000:00000 00:000:00000 E                                  mm
-SOLUTION/DATA_HANDLING
%ENDSNX
"""
SAMPLES["shm"] = """FIRST                                            SHM     TEST  20050315
EARTH 0.3986004415D+15 0.6378136460D+07
SHM       2    2 1.00 fully normalized inclusive permanent tide
GRCOF2    2    0 -.484160000000D-03 0.000000000000D+00 0.1000D-11 0.0000D+00 20040101.0000 20060101.0000 ynnn
GRDOTA    2    0 0.100000000000D-10 0.000000000000D+00 0.0000D+00 0.0000D+00 20050101.0000               nnnn
G_BIAS    2    1 0.100000000000D-09 0.000000000000D+00 0.1000D-11 0.0000D+00 20050101.0000 20500101.0000 ynnn
GDRIFT    2    1 0.100000000000D-10 0.000000000000D+00 0.1000D-11 0.0000D+00 20050101.0000 20500101.0000 ynnn
GSIN1A    2    1 0.300000000000D-10 0.000000000000D+00 0.1000D-11 0.0000D+00 20050101.0000 20500101.0000 ynnn
GRCOF2    2    2 0.240000000000D-05-0.140000000000D-05 0.1000D-11 0.0000D+00 20040101.0000 20060101.0000 yynn
"""
_GRGS_ROWS = ((0, "", -4.8416e-4), (0, "DOT", 1e-11), (0, "S1A", 2e-11), (0, "C2A", 4e-11), (0, "SUM", 8e-11))
SAMPLES["grgs"] = """FIELD - TEST, VERSION 1
         AE                  1/F                 GM                 OMEGA
0.63781364600000E+070.29825765000000E+030.39860044150000E+150.72921150000000E-04
REFERENCE DATE : 2005.00 Tide convention: "TIDE FREE"
MAXIMAL DEGREE :   2
 l  m dot         cbar                sbar             sigma c      sigma s
""" + "".join(f"  2{m:3d}{term:3}{c:21.13E}{0:21.13E}\n" for m, term, c in (*_GRGS_ROWS, (1, "", 0), (2, "", 2.4e-6)))
SAMPLES["egm"] = "2 0 -0.48416D-03 0.0D+00\n2 1 -0.2D-09 0.14D-08\n2 2 0.24D-05 -0.14D-05\n"
SAMPLES["tn14"] = """Title: made-up C20 and C30
Product:
52368.0 2002.2548  -4.8416934E-04  1.1585  0.2000         NaN     NaN     NaN 52395.0 2002.3288
61041.0 2026.0000  -4.8416975E-04 -2.9580  0.2500  9.5700E-07 -0.6755  0.3283 61072.0 2026.0849
"""
