"""Small made-up maps in other tools' formats, each with that format's oddities."""

from pathlib import Path

import numpy as np
import pytest

from stagestack.exchange.formats import read_map

POUND = 0.45359237
MAPS = Path(__file__).parents[1] / "fixtures" / "maps"


def fixture(name):
    return (MAPS / name).read_text()


SAE = fixture("sae-turbocharger-file/compressor.sae")
ROW_BY_ROW = fixture("matlab-rows-one-by-one/setup_HPC.m")
WITH_TURBINE = fixture("modelica-with-turbine-tables/Plant.mo")
FIXED_SPEED = fixture("fixed-speed-chart/chart.csv")

# Rows wrapped and unwrapped, a last beta alone on its line, keys of several lengths, single-precision noise, a vertical
# line, a flow reversal, efficiencies outside 0 to 1, a pressure ratio under 1, and beta = 1 beyond the surge line.
GASTURB = """\
99 Small booster
Reynolds: RNI=0.1 f = 0.95 RNI=1 f=1
Booster (N=1; Beta=0.5)
Mass Flow \x20
 4.006000000 0.0 0.25 0.5 0.75
 1.00000
 0.599999988 14.0 13.0 12.0 10.0
 8.0
 0.8 19.9 20.0 19.0 18.0
 16.0
 1.0 30.0 30.0 30.0 30.0
 30.0
Efficiency
 4.006 0.0 0.25 0.5 0.75 1.0
 0.599999988 -3.39 0.70 0.80 0.78 0.70
 0.8 0.60 0.75 0.85 0.83 0.80
 1.0 13.48 0.78 0.86 0.84 0.81
 \x20
Pressure Ratio
 4.00600 0.0 0.25 0.5 0.75 1.0
 0.599999988 0.924 1.2 1.4 1.5 1.55
 0.8 1.2 1.6 2.0 2.4 2.6
 1.0 2.0 2.5 3.0 3.5 4.0

SurgeLine
 2.00400 10.0 18.0 30.0
 1.0 1.5 2.4 3.5
\t """

ODD_EFFICIENCY = pytest.mark.filterwarnings(
    "ignore:.*(the efficiency of .* cannot belong|are written as the map has them):stagestack.errors.StagestackWarning"
)
"""For tests that write GASTURB on more lines, which spreads its 13.48 over points that are then queried."""

GASTURB_TURBINE = "99 Turbine\nReynolds: RNI=0.1 f=1 RNI=1 f=1\nMin Pressure Ratio\n 2.003 0.5 1.0\n 0 1.1 1.2\n"

# Assignments in comments, `*` repeats, a ragged and uneven grid, planes that differ, numbers like .8034, padding at the
# choke end, the order Wc, PR, eff, and Reynolds tables. Every line is straight, so any interpolation gives the same.
NPSS = """\
// Made up for tests { not a brace
Subelement CompressorRlineMap S_map {
  alphaMapDes = 0.0;  NcMapDes = 1.0;  RlineMapDes = 2.0;
  RlineStall= 1.0;
  /* RlineMapDes = 2.6;
     RlineStall = 1.5; */
  Table TB_Wc(real alphaMap, real NcorrMap, real RlineMap) {
    alphaMap= 0.0 {
      NcorrMap= .6 { RlineMap = { 1.0, 2.0, 2.5 }  WcorrMap = { 20., 30, 35 } }
      NcorrMap= 0.8 { RlineMap = { 1.0, 2.0,
                                   2.5, 3.0 }  WcorrMap = { 40, 50, 55, 60 } }
      NcorrMap= 1.0 { RlineMap = *;\tWcorrMap = { 70, 70, 70, 70 } }
      NcorrMap= 1.1 { RlineMap = *;  WcorrMap = { 80, 82, 83, 8.4e+1 } }
    }
    alphaMap= 20.0 {
      NcorrMap= 0.8 { RlineMap = *;  WcorrMap = { 30, 40, 45, 50 } }
      NcorrMap= 1.0 { RlineMap = *;  WcorrMap = { 60, 60, 60, 60 } }
    }
    alphaMap.interp = "linear" ;  NcorrMap.interp = "lagrange2";  RlineMap.extrap = "none";
    extrapIsError = 0;  printExtrap = 0;
  }
  Table TB_PR(real ALPHA, real SPED, real R) {
    ALPHA= 0.0 {
      SPED= 0.6 { R = { 1.0, 2.0, 2.5 }  PR = { 1.9, 1.3, 1.0 } }
      SPED= 0.8 { R = { 1.0, 2.0, 2.5, 3.0 }  PR = { 3, 3, 3, 3 } }
      SPED= 1.0 { R = *;  PR = { 6, 5, 4.5, 4 } }
      SPED= 1.1 { R = *;  PR = { 7, 6, 5.5, 5 } }
    }
    ALPHA= 20.0 {
      SPED= 0.8 { R = *;  PR = { 2.9, 1.9, 1.4, 0.9 } }
      SPED= 1.0 { R = *;  PR = { 5, 4, 3.5, 3 } }
    }
  }
  Table TB_eff(real alphaMap, real NcMap, real RlineMap) {
    alphaMap= 0.0 {
      NcMap= 0.6 { RlineMap = { 1.0, 2.0, 2.5 }  effMap = { .8034, .7, .0000 } }
      NcMap= 0.8 { RlineMap = { 1.0, 2.0, 2.5, 3.0 }  effMap = { .82, .84, .8, .7 } }
      NcMap= 1.0 { RlineMap = *;  effMap = { .83, .85, .81, .72 } }
      NcMap= 1.1 { RlineMap = *;  effMap = { .8, .81, .78, .7 } }
    }
    alphaMap= 20.0 {
      NcMap= 0.8 { RlineMap = *;  effMap = { .8, .8, .5, -.2 } }
      NcMap= 1.0 { RlineMap = *;  effMap = { .8, .81, .77, .7 } }
    }
  }
  Subelement CompressorReynoldsEffects S_Re {
    Table s_effRe(real RNI) { RNI = { 0.1, 1.0 }  s_effRe = { 0.97, 1.0 } }
  }
}
"""

# The older nested form, with no RlineStall and two planes that are the same.
NPSS_NESTED = """\
Subelement CompressorMap S_map {
  alpha = 0.0;  RlineMap = 1.5;  NcDes = 0.9;  PRdes = 2.5;  SMWmap = 15.0;
  Subelement CompressorEfficiencyMap S_eff {
""" + "".join(
    f"    Table {table}(real ALPHA, real SPED, real R) {{\n"
    + "".join(
        f"      ALPHA = {angle} {{ SPED = 0.5 {{ R = {{ 1, 2 }} {name} = {{ {slow} }} }}\n"
        f"                  SPED = 0.9 {{ R = *; {name} = {{ {fast} }} }} }}\n"
        for angle in (0, 1)
    )
    + "    }\n"
    for table, name, slow, fast in (
        ("TB_Wc", "FLOW", "4, 6", "9, 10"),
        ("TB_eff", "EFF", ".7, .6", ".8, .75"),
        ("TB_PR", "PR", "1.5, 1.2", "3, 2"),
    )
) + "  }\n  Subelement CompressorReynoldsEffects S_Re{}\n}\n"  # fmt: skip

# No wrapper and no vane angle, speed in rpm, and beta outermost.
NPSS_BARE = """\
// 15 °C
Table TB_Wc(real betaMap, real NcMap) {
  betaMap = 0 { NcMap = { 6000, 12000 } WcMap = { 6, 10 } }
  betaMap = 1 { NcMap = *; WcMap = { 4, 9 } } }
Table TB_eff(real betaMap, real NcMap) {
  betaMap = 0 { NcMap = *; EfMap = { .6, .75 } }
  betaMap = 1 { NcMap = *; EfMap = { .7, .8 } } }
Table TB_PR(real betaMap, real NcMap) {
  betaMap = 0 { NcMap = *; PRmap = { 1.2, 2 } }
  betaMap = 1 { NcMap = *; PRmap = { 1.5, 3 } } }
"""

CANTERA = """\
3 2
1.000 2.000 3.000\x20
70
46.1  50.6  51.2
0.72 0.73 .0000
5.08  4.02  1.0
100
202.6 206.0 206.4
0.84 0.85 0.75
26.7 23.0 17.3"""

LONG_CSV = """\
RPM,WC,PRC,ETAC
40000,0.14,1.15,0.55
40000,0.04,1.32,0.58
40000,0.09,1.26,0.69
80000,0.08,1.90,0.65
80000,0.14,1.85,0.76
80000,0.19,1.70,0.74
80000,0.23,1.40,0.60
"""

ENGAUGE = """\
x,100, 110
"153,823","2,5"
"160,5","2,4"
170,2

x,80
100,"1,8"
120,"1,7"
130,"1,5"
"""
ENGAUGE_EFFICIENCY = "x,80\n100,80\n130,74\nx,100\n150,82\n170,78\n"

WEBPLOTDIGITIZER = """\
100%,,90,,Design,,Surge line,
X,Y,X,Y,X,Y,X,Y
30,2.4,24,2.0,32,2.3,25,2.0
34,1.9,27,1.95,,,31,2.4
32,2.3,29,1.7,,,,
33.5,2.1,,,,,,
"""
WEBPLOTDIGITIZER_EFFICIENCY = "N=0.9,,100 % speed,\nX,Y,X,Y\n24,0.80,30,0.82\n29,0.85,34,0.74\n"

MODELICA = """#1
double flow(4,3)  # kg/s
0 90 100
1 30 36
2 32 38
3 33 39
double PR(4,3)
0, 90, 100
1, 9.0, 12.0
2, 8.2, 11.0
3, 7.0, 9.5
double eta(4,3)
0 90 100
1 0.82 0.81
2 0.85 0.84
3 0.81 0.80
"""

SIMSCAPE = """% A compressor; pr_TLU = [1 2] is no matrix of it
omega_TLU = [9000, 10000]; % rpm
beta_TLU = 0:0.5:1;
mdot_TLU = [33 32 30; 39 38 36]; % kg/s
pr_TLU = [7, 8.2, ...
          9
          9.5, 11, 12];
eta_TLU = [81 80; 85 84; 82 81]';
% end
"""

TITLED = """Corrected mass flow [kg/s]
,0,0.5,1
90,33,32,30
100,39,38,36

Pressure ratio
,0,0.5,1
90,7,8.2,9
100,9.5,11,12

Isentropic efficiency
,0,0.5,1
90,81%,85%,82%
100,80%,84%,81%
"""

PYCYCLE_MODULE = """import numpy as np
from pycycle.maps.map_data import MapData

M = MapData()
M.defaults = {}
M.defaults['NcMap'] = 1.0
M.defaults['RlineMap'] = 2.0
M.RlineStall = 1.0
M.alphaMap = np.array([0.0, 90.0])
M.NcMap = np.array([0.9, 1.0])
M.RlineMap = np.array([1.0, 2.0, 3.0])
flows = np.array([[[30, 32, 33], [36, 38, 39]], [[30, 32, 33], [36, 38, 39]]])
M.WcMap = flows
M.PRmap = np.array([[[9, 8.2, 7], [12, 11, 9.5]], [[9, 8.2, 7], [12, 11, 9.5]]])
M.effMap = np.array([[[82, 85, 81], [81, 84, 80]], [[82, 85, 81], [81, 84, 80]]]) / 100
M.output_data = [{'name': 'WcMap', 'values': M.WcMap, 'default': np.mean(M.WcMap), 'units': 'kg/s'}]
# end
"""

RIG_LOG = """# corrected to 298 K, barometer 99 kPa
rpm,Flow [kg/h],p1 [kPag],p2 [barg],T1 [degC],T2 [degC],surge
9000,3600,-2,1.0,20,100,1
,4000,-2.5,0.9,20,95,0
,4400,-3,0.7,20,88,0
10000,4300,-3,1.3,21,121,1
,4900,-4,1.1,21,112,0
"""

STAGE_LOG = """stage,reading,N,Wc,PR,eta,igv
1,A1,100,30,1.3,0.88,5
2,A1,,,1.25,0.87,5
1,A2,90,26,1.2,0.88,
2,A2,,,1.2,0.86,
"""

HEAD_TABLE = """Volume flow [m3/h];Polytropic head [m];eta [%]
8000 rpm
3000;5200;74,5
4400;3900;72
10000 rpm
3800;8100;74
5500;6100;72
"""

ISLANDS = """x,90%
7,1.6
9,1.4
x,100%
9,2
11,1.7
x,0.8
6,1.3
10,2.1
10,1.6
6,1.3
x,eta 0.84
8,1.55
9.6,1.9
9.4,1.7
"""


def saved(folder, text, name="sample.map", encoding="utf-8"):
    """The path of a file with this text."""
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def loaded(folder, text, name="sample.map", **options):
    """The map in this text."""
    return read_map(saved(folder, text, name), **options)


def spot(grid, speed, line, plane=0):
    """The tabulated flow, pressure ratio and efficiency at one node."""
    (found,) = [one for one in grid.planes[plane].lines if np.isclose(one.speed, speed)]
    (index,) = np.flatnonzero(np.isclose(found.line, line))
    return found.values[:, index].tolist()
