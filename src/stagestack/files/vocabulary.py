"""The headings and units that people write, with spaces, punctuation and capitals taken out."""

_EFFICIENCY = (
    "efficiency eta eff effic effy etac effc etais etaisen etas etaad etatt effis effisen effad effadiab effmap "
    "isentropicefficiency efficiencyisentropic adiabaticefficiency efficiencyadiabatic isentropiceff adiabaticeff "
    "isentropiceta etaisentropic etaadiabatic iseneff isenefficiency isefficiency etaisc etacis etasc effadiabmap "
    "effisentropic effadiabatic"
)
_INLET = "inlet in suction intake entry"
_EXIT = "exit outlet out delivery discharge disch"
_POLYTROPIC = "polytropic poly pol p"


def _paired(first: str, second: str) -> str:
    """Each word of one list with each of another, either way round."""
    return " ".join(f"{one}{other} {other}{one}" for one in first.split() for other in second.split())


def _errors(*names: str) -> str:
    return " ".join(f"{name}error {name}uncertainty {name}sigma sigma{name}" for name in names)


def _relative(symbol: str) -> str:
    """A coefficient over its design value."""
    return " ".join(f"{symbol}{symbol}{mark}" for mark in ("", "d", "des", "ref", "star")) + f" {symbol}star"


def _station(letter: str, number: str) -> tuple[str, str]:
    """A pressure or temperature at a numbered station. A heading that says it is total comes first."""
    totals = (f"{letter}{mark}{number} {letter}{number}{mark}" for mark in ("t", "tot"))
    return f"{letter}0{number} {letter}o{number} " + " ".join(totals), f"{letter}{number} {letter}{number}c"


def _placed(letter: str, words: str, places: str, number: str, more: str = "") -> tuple[str, str]:
    total, plain = _station(letter, number)
    return f"{_paired(f'{words} {letter} {letter}t {letter}0', places)} {total}", f"{plain} {more}"


_PRESSURE, _TEMPERATURE = "pressure press", "temperature temp"
CORRECTED_SYMBOLS = {
    "speed": "nc nr ncor ncorr nred ncmap ncorrmap ne neq pcnr nc2 nccor",
    "flow": "wc wr wcor wcorr wred mc mcor mcorr mred mdotc mdotcorr wcmap wcorrmap inletwc wcin wc1 wc2 w2c w2r we "
    "massc masscor masscorr mfc mfcorr flowc flowcorr",
}
"""Symbols that stand for a corrected value."""
# For each name: its usual headings, then those taken only when there is nothing better.
_HEADINGS = {
    "speed": (f"speed n pcn spd sped nnd nndes nndesign shaftspeed rotorspeed rotationalspeed relativespeed speedline "
              f"nrel turbospeed turbochargerspeed {CORRECTED_SYMBOLS['speed']}", "rpm nominalspeed"),
    "rpm": ("rpm nmech", "n speed shaftspeed rotorspeed rotationalspeed turbospeed turbochargerspeed"),
    "nominal_speed": ("nominalspeed speednominal nnom nnominal speedline", ""),
    "tip_speed": ("tipspeed inlettipspeed utip ut rotortipspeed", ""),
    "flow": (f"flow inletflow inletmassflow inletmassflowrate inletflowrate suctionflow {CORRECTED_SYMBOLS['flow']}",
             "w m mdot massflow massflowrate flowrate airflow weightflow airmassflow massairflow airflowrate rate"),
    "mass_flow": ("massflow w m mdot massflowrate physicalflow actualflow airflow weightflow inletmassflow "
                  "inletmassflowrate airmassflow massairflow w1 w2 wa mdotair mair", "flow flowrate"),
    "volume_flow": (_paired("inlet suction", "volumeflow volumetricflow volumeflowrate volume capacity")
                    + " volumeflow volumetricflow volumeflowrate volumetricflowrate volflow qv vdot acfm icfm cfm scfm",
                    "q q1 qin capacity"),
    "exit_flow": ("exitflow outletflow deliveryflow dischargeflow exitmassflow outletmassflow exitwc wcexit wcout "
                  "wcoutlet flowexit wc3", ""),
    "pressure_ratio": ("pressureratio pr prc prtt pi pic pitt opr cpr rp pratio pressratio prmap pratiomap p2p1 p02p01 "
                       "pt2pt1 p3p2 pt3pt2 poutpin p2cp1c p2tp1t p03p02 pdps pictt compressionratio", ""),
    "temperature_ratio": ("temperatureratio tr trc trtt tau tauc tempratio tratio t2t1 t02t01 tt2tt1 t3t2 tt3tt2 "
                          "touttin t2ct1c t2tt1t t03t02", ""),
    "pressure_rise": ("pressurerise pressureincrease dpt dp0 dptot fanpressure", ""),
    "temperature_rise": ("temperaturerise temprise dt0 dtt", ""),
    "efficiency": (_EFFICIENCY, ""),
    "polytropic_efficiency": (_paired(_POLYTROPIC, "efficiency eff eta") + " etacp etapc", ""),
    "head": ("head", "h"),
    "polytropic_head": (_paired("polytropic poly pol", "head h") + " headp", "hp"),
    "isentropic_head": (_paired("isentropic adiabatic isen", "head h"), "his hs had"),
    "inlet_pressure": _placed("p", _PRESSURE, _INLET, "1", "cip"),
    "inlet_temperature": _placed("t", _TEMPERATURE, _INLET, "1", "cit"),
    "exit_pressure": _placed("p", _PRESSURE, _EXIT, "2", "cdp boost boostpressure"),
    "exit_temperature": _placed("t", _TEMPERATURE, _EXIT, "2", "cdt"),
    "station_0_pressure": ("pt0 p00", "p0"),
    "station_0_temperature": ("tt0 t00", "t0"),
    "station_3_pressure": _station("p", "3"),
    "station_3_temperature": _station("t", "3"),
    "station_25_pressure": _station("p", "25"),
    "station_25_temperature": _station("t", "25"),
    "firing_temperature": (_paired("firing fire turbineinlet turbineentry", f"{_TEMPERATURE} t") + " tit tet",
                           " ".join(_station("t", "4"))),
    "barometer": ("barometer baro " + _paired(f"{_PRESSURE} p", "baro barometric ambient amb atmospheric atm"), ""),
    "ambient_temperature": (_paired(f"{_TEMPERATURE} t", "ambient amb atmospheric atm"), ""),
    "reference_temperature": ("tref reftemperature", ""),
    "reference_pressure": ("pref refpressure", ""),
    "eta": (f"{_EFFICIENCY} {_relative('eta')}", ""),
    "phi": (f"phi flowcoefficient flowcoeff flowcoef cxu cau vau vxu vzu {_relative('phi')}", ""),
    "psi": ("psi workcoefficient workcoeff loadingcoefficient loading temperaturerisecoefficient "
            f"temperaturecoefficient dh0u2 dhu2 {_relative('psi')}", ""),
    "psi_isentropic": ("psiisentropic psiis psiisen psis psiad isentropicpsi pressurecoefficient headcoefficient "
                       "pressurerisecoefficient headrisecoefficient isentropicheadcoefficient "
                       "isentropicworkcoefficient", ""),
    "stage": ("stage stg stageno stagenumber stageindex", ""),
    "time": ("time t elapsedtime elapsed seconds", ""),
    "fuel_flow": ("fuelflow wf fuel mf mdotf mdotfuel wfuel fuelmassflow fuelflowrate", ""),
    "lowest_flow": ("lowestflow nearstall nearsurge laststable laststablepoint", ""),
    "surge": ("surge surgepoint atsurge stall stallpoint issurge surgeflag surgemark surgemarker atstall stallflag",
              "surgeline surgelimit"),
    "remark": ("remark remarks comment comments note notes type pointtype label condition", "status flag"),
    "reading": ("reading readingno readingnumber rdg testpoint pointno", "point run scan"),
    "flow_error": (_errors("flow", "wc"), ""),
    "pressure_ratio_error": (_errors("pressureratio", "pr"), ""),
    "efficiency_error": (_errors("efficiency", "eta", "eff"), ""),
    "beta": ("beta betamap betaline", ""),
    "r_line": ("rline r rlinemap", ""),
    "angle": ("angle alpha alphamap vaneangle igv igvangle", ""),
}  # fmt: skip
HEADINGS = {name: (set(usual.split()), set(weak.split())) for name, (usual, weak) in _HEADINGS.items()}
CORRECTED = {"corrected", "corr", "cor", "referred", "reduced", "red", "equivalent"}
ACTUAL = {"actual", "physical", "mechanical", "mech", "raw", "uncorrected", "observed"}
FILLER = {"total", "to", "stagnation", "overall", "measured", "compressor", "comp", "of", "design", "abs", "absolute",
          "gauge", "gage"}  # fmt: skip


def _gauges(*units: str) -> dict[str, str]:
    return {f"{unit}g": " ".join(unit.lower() + mark for mark in ("g", "gauge", "gage", "rel")) for unit in units}


def _hourly(volume: str) -> str:
    return f"{volume}/h {volume}/hr {volume}h {volume}hr {volume}ph"


_UNITS = {
    "": "1 / none nd dimensionless nondimensional nondim unitless nounit nounits n/a fraction frac fract decimal dec "
        "ratio :1 x:1 pu perunit p/p t/t tt t-t tot-tot total-total totaltototal",
    "%": "% pct percent pc %design %ofdesign percentofdesign percentdesign %nd %n",
    "rpm": "rpm 1/min r/min u/min rev/min min-1 min^-1 min−1 tr/min /min revs/min rot/min",
    "krpm": "krpm 1000rpm x1000rpm rpmx1000",
    "kg/s": "kg/s kgs kgps kg/sec kgs-1 kgs^-1 kgs−1 kg·s−1 kg/second",
    "lbm/s": "lbm/s lb/s lbs lbms pps lb/sec lbm/sec lbs/s lbs/sec lbsec lbmsec lbps lbmps",
    "lbm/min": "lb/min lbm/min lbmin lbmmin lbs/min lbpm",
    "lbm/h": "lb/h lb/hr lbm/h lbm/hr pph lbh lbhr",
    "kg/h": "kg/h kg/hr kgh kghr kgph", "kg/min": "kg/min kgmin", "g/s": "g/s gs", "t/h": "t/h tonne/h",
    "m^3/s": "m3/s m^3/s m3s m3/sec am3/s", "m^3/min": "m3/min m^3/min m3min am3/min",
    "m^3/h": f"m^3/h {_hourly('m3')} {_hourly('am3')}", "l/s": "l/s", "l/min": "l/min",
    "ft^3/min": "cfm acfm icfm ft3/min ft^3/min", "ft^3/s": "ft3/s ft^3/s cfs",
    "Nm3/h": f"nm^3/h {_hourly('nm3')}", "Sm3/h": f"sm^3/h {_hourly('sm3')}", "scfm": "scfm",
    "Pa": "pa paa paabs", "kPa": "kpa kpaa kpaabs", "hPa": "hpa", "MPa": "mpa mpaa mpaabs", "bar": "bar bara barabs",
    "mbar": "mbar mbara mbarabs", "psia": "psi psia psiabs", "atm": "atm", "inHg": "inhg inhga", "mmHg": "mmhg torr",
    "inH2O": "inh2o inwc inwg", "mmH2O": "mmh2o mmwc mmwg",
    **_gauges("Pa", "hPa", "kPa", "MPa", "bar", "mbar", "psi", "inHg", "mmHg"),
    "K": "k kelvin degk °k", "degC": "degc °c oc celsius degreesc degreec degreescelsius degcelsius",
    "degF": "degf °f fahrenheit degreesf degreesfahrenheit", "degR": "degr °r rankine degreesr degreesrankine",
    "kJ/kg": "kj/kg kjkg knm/kg", "J/kg": "j/kg jkg nm/kg m2/s2 m^2/s^2", "Btu/lbm": "btu/lb btu/lbm",
    "ft": "ft feet ftlbf/lbm ft-lbf/lbm ft·lbf/lbm ft.lbf/lbm ft*lbf/lbm ftlb/lb ft-lb/lb ftlbf/lb ft-lbf/lb",
    "s": "s sec seconds", "ms": "ms", "min": "min", "deg": "deg ° degree degrees", "rad": "rad",
    "m/s": "m/s m/sec mps", "ft/s": "ft/s ft/sec fps fts ftsec",
    "m": "m metres meters", "cm": "cm", "mm": "mm", "in": "in inch inches",
    "m^2": "m2 m^2", "cm^2": "cm2 cm^2", "mm^2": "mm2 mm^2", "in^2": "in2 in^2",
    "W": "w", "kW": "kw", "hp": "hp", "Hz": "hz", "rad/s": "rad/s rads",
}  # fmt: skip
SPELLINGS = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split()}
