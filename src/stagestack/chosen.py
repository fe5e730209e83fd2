"""Every number of the stage models, the surge criterion and the usual machines that was neither published nor fitted.

The manual's page of numbers is made from this file and from the two files of fitted constants. So each comment below is
a heading, and each docstring ends with an origin. "Cases" means that the measured machines were in view.
"""

# Blade rows

USUAL_CLEARANCE = 0.0015
"""The running gap of a rotor that is given none, over its tip radius. Origin: the gaps that the reports state."""
CLEARANCE_LIMITS = (1.5e-4, 0.015)
"""That gap is at least this many metres, but at most this share of the span. Origin: the same reports."""
MOST_UNDERTURNING_GAP = 5.0
"""The percent of span beyond which a wider gap adds no deviation. Origin: a guard."""
USUAL_DAMPER = 0.018
"""The thickness of a damper that is given none, over the span. Origin: the reports."""
DAMPER_DRAG = 1.0
"""A damper's drag coefficient on the frontal area of its ring. Origin: a bluff ring, with its interference."""
MCA_FRONT_CAMBER = 0.4
"""The curvature of the front of an `mca` blade, over a circular arc's. Origin: cases, the printed throat margins."""
OPEN_THROAT = 0.98
"""The share of a throat that the blades' boundary layers leave open. Origin: cases, the printed throat margins."""
LEAST_OPENING = 0.05
"""The least throat over pitch. Origin: a guard."""
NOSE_WEDGE = 100.0
"""A stator's design incidence for its printed throat margin, in degrees, over thickness over chord. Origin: the wedge
of its leading edge, since NASA designed to the suction surface."""
THROAT_TURN = 0.85
"""The share of a reset by which a throat turns. Origin: the passage of a turned row, walked as for any other."""
THROAT_METAL = 0.7
"""The share of a blade's thickness that stays in its throat however it is turned. Origin: the same passages."""
SETTLING_ROWS = 3.0
"""The end-wall layers come within 1/e of their settled thickness after this many rows. Origin: Howell's work-done
factor, which levels off after a few stages."""
MOST_BLOCKAGE = 0.25
"""The most that those layers take of the annulus. Origin: a guard."""
THROAT_BLOCKAGE = 0.35
"""The share of them that is left in a choked throat. Origin: Koch and Smith's `x^3`, at 0.6 of stalling load."""
CLEARANCE_BLOCKAGE = (1.7, 0.15)
"""The blockage behind a free end over its gap, and its limit. Origin: Koch and Smith's `2 x`, at 0.85 of stalling
load."""
USUAL_LOSS = 0.05
"""The loss coefficient, besides the shock's, with which diffusion is worked out. Origin: usual at design."""
MOST_USUAL_FLUX = 0.98
"""The share of the sonic flux at which that estimate stops. Origin: a guard."""
STEEPEST_ANGLE = 80.0
"""No flow leaves a row further from the axis than this, in degrees. Origin: a guard."""
MOST_SLOPE_INCIDENCE = 25.0
"""The degrees from least loss beyond which Lieblein's slope adds no deviation. Origin: a guard."""
LEAST_INCIDENCE_RANGE = 4.0
"""The fewest degrees from least loss to either end of Aungier's range. Origin: a guard."""
MOST_AXIAL_RATIO = 1.5
"""The axial velocity ratio beyond which deviation falls no further. Origin: a guard."""
MOST_SWAN = (1.4, 1.5)
"""The Mach number and the excess of diffusion beyond which Swan's deviation is held level. Origin: guards."""
VISCOSITY_POWER = 0.7
"""Within a stage, viscosity goes as this power of temperature. Origin: Sutherland's law, nearly."""

# Losses of blade rows

ROUND_NOSE_RANGE = 0.8
"""The share of its positive range of incidence over which a round nose adds no loss. Origin: the NACA 65 cascades."""
ROUND_NOSE_STEEPNESS = 2.0
"""Beyond that, its loss rises this many times as steeply as a sharp nose's. Origin: cases. The cascades alone ask for
about 4, and the NACA ten-stage for 1."""
ROUND_NOSE_MACH = (0.8, 2.5)
"""A round nose's critical Mach number is the first less the second times its thickness over chord. Origin: cases."""
ROUND_NOSE_DRAG = 0.6
"""Its loss over the square of the excess above that. Origin: cases. The NACA ten-stage alone asks for three times as
much."""
SHOCK_ONSET_MACH = 0.75
"""The inlet Mach number at which the suction surface of a thin blade reaches sonic speed. Origin: a usual value."""
SUPERSONIC_TURNING = (3.0, 20.0)
"""For turning ahead of a shock that is not given: radians over thickness over chord, and the most degrees. Origin: the
suction surface of a circular arc; a guard."""
CASCADE_REYNOLDS = 2.5e5
"""The chord Reynolds number at which the loss rules hold. Origin: that of the cascade tests."""
ROUGH_REYNOLDS = 1e6
"""The Reynolds number above which friction falls no further. Origin: usual roughness."""
LEAST_REYNOLDS = 1e3
"""The least Reynolds number. Origin: a guard."""
WAKE_LEVELLING = 2.45
"""The equivalent diffusion at which the last term of the wake's thickness levels off. Origin: cases."""
LOSS_LEVELLING = 0.3
"""A row's loss coefficient levels off from this towards twice this. Origin: Aungier cuts it off at 0.5."""
LEAST_MEAN_COSINE = 0.25
"""Keeps Howell's drags finite towards shut-off. Origin: a guard."""
CHOKE_APPROACH = 0.05
"""The loss near choke grows by e as the throat's spare capacity shrinks by this much. Origin: cases."""
MOST_UNLOADING = 0.25
"""The most whirl that a rotor can lose to choke, over its blade speed. Origin: a guard."""

# Stall and surge

STALL_FACTOR_POWERS = (1.0, 0.5)
"""The powers of Koch's factor for tip gap, and of those for dynamic head and Reynolds number. Origin: a wider gap must
always cost margin; a velocity is the root of a pressure."""
DAMPER_STALL_SHARE = 0.5
"""The share of a damper's blockage that is taken from the limit of loading. Origin: so that it never delays stall."""
SPARSE_POWER = 0.25
"""Below a solidity of 1, a row's limit goes as this power of it. Origin: Koch's trend with diffusion length."""
ASPECT_RATIOS = (0.7, 1.4, 3.0)
"""The least aspect ratio that moves the limit, the one that leaves it alone, and the greatest. Origin: the measured
rotors."""
HIGH_HUB = (0.5, 0.7)
"""Between these hub-to-tip ratios the limit falls, and aspect ratio begins to tell. Origin: cases. The fan stages lie
at or below the first and show no effect of it, and the three pairs at or above the second."""
LOADING_SLOPE = 1.6
"""Near stall the loading rises by this many percent for each percent less axial velocity. Origin: cases."""
UNLOADED_INCIDENCE = 20.0
"""This many degrees below least loss a rotor's loading begins to fade. Origin: a turbining rotor is not stalled."""
SHUT_OFF_FALL = (0.65, 0.1)
"""Past stall, the share of head lost for each share of flow, and the share of flow over which that sets in. Origin: it
leaves a positive head at shut-off."""
PART_SPAN_HUB_TIP = (0.6, 0.9)
"""Blades up to the first hub-to-tip ratio stall over part of their span, and from the second over all of it. Origin:
judgement."""
GENTLE_STALL = 0.7
"""The share of that fall which long, round-nosed blades are spared. Origin: cases, the NACA ten-stage."""
DEEPEST_STALL = (0.1, 0.2, 0.3)
"""The greatest depth of stall that counts in a group's margin: of long round-nosed blades, long sharp ones, and short
ones. Origin: cases for the first and last; the second lies half way."""
FULL_SPAN = (0.3, 0.11)
"""The depth of stall from which a stage's stall cells begin to fill its span, and its pressure rise over `rho U^2` at
shut-off. Origin: recalled from Day, Greitzer and Cumpsty (1978), and not checked."""
MOST_HELP = 0.5
"""The greatest stall margin with which a stage holds up those ahead of it. Origin: judgement. Beyond it a stage gives
little or no pressure rise."""
DEEP_STALL = (0.2, 2)
"""The depth from which a stage is deep in stall, and how many such stages put a start in doubt. Origin: judgement."""
REYNOLDS_HELD_BELOW = 25.0
"""Below this percent speed, Reynolds numbers are those of this speed at the same flow coefficient. Origin: judgement.
No measured machine ran slower, and the rules for laminar blades in still air would stall every stage."""
START_MARGIN = 1.0
"""The percent surge margin that a start keeps if none is given. Origin: just clear of surge."""
START_OVERHEAT = 1.1
"""The hottest turbine inlet in a start, over that at design, if no limit is given. Origin: enough to reach design."""
WEAKEST_WEIGHT = 3
"""How many times more a group's weakest stage is counted. Origin: cases."""
MOST_STALL = 1.3
"""The sum of the stages' depths of stall at which a machine surges. Origin: only bracketed. Fixed-geometry machines
that ran reach 1, and those that need bleeds to start pass 2."""
CHOKE_RELIEF = 0.08
"""The margin that a machine gains for each unit of entropy over R behind its choked throats. Origin: enough to
keep surge from leaping down a choked line, along which the stalled stages do not change."""
IDLE_SPEED = 50.0
"""The percent speed from which a machine is taken to run, and below which it is starting. Origin: engines idle at 50 to
70 %, and no surge point was measured at less."""
SURGE_STEP = (0.03, 0.001, 0.0005)
"""A surge point is said to step if, this share of exit flow away, the machine's margin is within the second of zero or
its pressure ratio within the third of the same. Origin: about what a tenth of a degree of vane changes."""

# Guide vanes and resets

SEPARATION_RESET = 14.0
"""The degrees of reset at which a vane loses half of the kinetic energy normal to it. Origin: the NACA 65 cascades at
negative incidence."""
MOST_DEVIATION_RESET = 50.0
"""The degrees beyond which Banjac's deviation is held level. Origin: a guard."""
MOST_VANE_CAMBER = 50.0
"""The degrees of camber beyond which his rules are held level. Origin: a guard."""
VANE_THICKNESS = (0.04, 0.14)
"""The thickness over chord outside which they are held level. Origin: a guard."""
VANE_THROAT_TURN = 0.8
"""The share of the vanes' turning that is done at their thickest section. Origin: judgement."""

# Usual blading of design-point stages

ROUND_ROTOR_MACH = (0.7, 0.9)
"""Between these design Mach numbers, rotors pass from round-nosed to sharp. Origin: the measured machines' sections."""
ROUND_STATOR_MACH = (0.7, 1.1)
"""The same for stators, by their rotor's Mach number. Origin: the measured machines' sections."""
DESIGN_INCIDENCE = (1.0, 1.5, 4.0)
"""Degrees above least loss: of a round nose, a sharp rotor and a sharp stator. Origin: the measured machines' blades at
their design points."""
LEAST_SOLIDITY = ((0.7, 1.15), (1.0, 1.6))
"""The least solidity, against the rotor's Mach number. Origin: the measured machines' blades."""
MOST_SOLIDITY = 1.7
"""The greatest solidity. Origin: the measured machines' blades."""
DIFFUSION_FACTOR = 0.45
"""What sets the solidity within those limits. Origin: usual practice."""
ASPECT_RATIO = ((0.5, 0.9), (2.4, 1.25))
"""Span over chord, against hub-to-tip ratio; `design` uses it too. Origin: cases."""
USUAL_SECTION = (0.06, 6.0)
"""Thickness over chord, and degrees of supersonic turning. Origin: NASA's research stages."""
TRANSONIC_THROAT = 1.085
"""A transonic row's throat, over the stream that enters it. Origin: cases."""
SHAPED_THROAT_MACH = (0.8, 1.1)
"""Between these Mach numbers a throat passes from that of the blades' shape to the transonic one. Origin: judgement."""
LEAST_THROAT_ROOM = 1.03
"""The least throat, over what the design flow needs. Origin: a guard."""
AXIAL_VELOCITY_POWER = -0.25
"""Across a rotor, axial velocity goes as the stage's pressure ratio to this power, unless the next annulus says
otherwise. Origin: the measured machines' blades."""
MOST_STEP = (0.08, 0.25)
"""The greatest changes of log mean radius and log axial velocity that the next annulus is taken to mean; more is a
duct. Origin: guards."""
FASTEST_STATOR = (0.92, 0.3, 0.8)
"""Shares of sonic speed into a stator, of the squared axial velocity kept there, and of sonic speed out of it. Origin:
guards."""
LEAST_CAMBER_GAIN = 0.3
"""The least turning for each degree of camber. Origin: a guard."""
ROTOR_LOSS_SHARE = 0.65
"""The rotor's share of a stage's loss; `design` uses it too. Origin: NASA's research stages."""
LOSS_LEVELS = (0.05, 3.0)
"""The limits of the factor that scales the rows' losses to the stated efficiency. Origin: guards."""
WORK_TRIM = (10.0, 0.2)
"""The most degrees by which a rotor is trimmed to its work, and the least `1 - M^2` in that step. Origin: guards."""
LEAST_RANGE = 1.02
"""The design flow over that at stall is at least this, however heavy the duty. Origin: a guard."""
IMPOSSIBLE_STAGE = (1.2, 82.0, 2.2)
"""The `psi`, rotor inlet angle and Mach number beyond which design figures are refused. Origin: judgement."""

# Table stages, beyond their tables

TABLE_SHUT_OFF = (0.5, 0.05)
"""The share of its pressure rise that a stage loses between its lowest flow and none, and the share of flow over which
that sets in. Origin: assumed."""
TABLE_INCIDENCE_LOSS = 0.6
"""Beyond the highest flow, loss grows by this times the square of the relative excess of `phi`. Origin: assumed."""
TABLE_SCATTER = 0.05
"""A fall of head by less than this share is not taken for the peak. Origin: judgement."""
TABLE_LEAST_RANGE = 1.1
"""The least `phi` of best efficiency, over that at stall. Origin: a guard."""
TABLE_MOST_SWIRL = 85.0
"""The degrees of swirl at which a reset stops. Origin: a guard."""
TABLE_GUARDS = (0.1, 0.1, 0.05)
"""The least fall of Euler's line, the least scale of velocity after a reset, and the least share of enthalpy left.
Origin: guards."""

# Where rows are flagged

TRUSTED_ROW = {"incidence": 20.0, "diffusion": 0.65, "mach": 1.6, "reynolds": 1e5, "gap": 0.04}
"""The limits of an axial row that is not `extrapolated`; the gap is over chord. Origin: the measured rows."""
TRUSTED_DESIGN_POINT = {"incidence": -15.0, "mach": 1.5}
"""The same for a design-point stage. Origin: the measured stages."""
TRUSTED_RADIAL = {"incidence": 20.0, "inducer_mach": 1.4, "diffuser_mach": 1.3, "reynolds": 3e4, "gap": 0.1}
"""The same for a centrifugal stage. Origin: the measured stages."""
TELLING_TERM = {"deviation": 0.5, "loss": 0.005}
"""The least degrees, and loss coefficient, for which a stretched rule is named. Origin: judgement."""

# Centrifugal stages

RADIAL_INCIDENCE_LOSS = 0.8
"""The share lost of the kinetic energy across blades and vanes. Origin: Aungier's, on Galvas's form; cases."""
INDUCER_TURNING = 10.0
"""Degrees through which the suction surface turns the flow ahead of the shock, at no incidence. Origin: cases."""
INDUCER_THICKNESS = 0.015
"""The thickness of a blade that is given none, over the inlet tip radius. Origin: a usual value."""
LEAST_INDUCER_THROAT = 0.4
"""An estimated throat is at least this share of that between blades of no thickness. Origin: a guard."""
SURGING_MACH = (0.5, 0.8)
"""Between these blade Mach numbers at its tip, an inducer's surge limit sets in. Origin: slow inducers run stalled."""
IMPELLER_LENGTH = 0.6
"""The axial length of an impeller that is given none, over its exit radius. Origin: a usual value."""
IMPELLER_CLEARANCE = 0.02
"""Its gap, over its exit width. Origin: a usual value."""
MOST_SHOCK_BLOCKAGE = 0.2
"""A shock blocks as much of the exit as it takes of the inlet head, up to this. Origin: cases."""
PASSAGE_FRICTION = 0.005
"""Skin friction at a Reynolds number of 3e5. Origin: a usual value."""
LEAST_THROUGHFLOW = 0.01
"""The speed, over the tip's, that keeps parasitic work finite as the flow stops. Origin: a guard."""
OPEN_DIFFUSER_EXIT = 0.9
"""The share of their exit ring that vanes leave open, where no area ratio is given. Origin: a usual value."""
LEAST_DIFFUSER_THROAT = 0.5
"""An estimated throat is at least this share of that between vanes of no thickness. Origin: a guard."""
RADIAL_STALL = (0.01, 0.15, 0.7, 0.05)
"""Past surge: the share of flow over which loss sets in, the share of the diffuser's head lost by shut-off, the
steepest slope of log pressure on log flow, and the least flow counted. Origin: assumed, to turn the line over gently.
"""
RADIAL_GUARDS = (0.9, 0.999)
"""The most enthalpy that an impeller can take out, and the share of sonic flux at which a speed is held. Origin:
guards."""
RADIAL_PASSES = (3, 3)
"""Passes for the exit density, and steps through a vaneless diffuser. Origin: they give a close integration's loss to
4 %."""

# Usual machines, for design and infer

USUAL_LOADING = 0.33
"""A stage's `psi`. Origin: usual practice."""
LEAST_LOADING = 0.2
"""A lone stage with less to do than this is given a lower blade speed. Origin: judgement."""
HEAVY_LOADING = 0.45
"""Above this mean `psi`, `infer` keeps the casing level, which gives the rear more blade speed. Origin: judgement."""
HIGHEST_LOADING = 0.7
"""The mean `psi` beyond which a data sheet is refused. Origin: no blading turns the flow so far."""
END_STAGE_LOAD = 0.92
"""The load of the first and last stages, over the rest. Origin: they stall first, at low and at high speed."""
USUAL_BLOCKAGE = 0.04
"""The share of the annulus that is blocked behind the first rotor. Origin: usual practice."""
USUAL_REACTION = 0.68
"""The reaction of the middle stages. Origin: usual practice."""
FLOW_COEFFICIENT = 0.6
"""The first rotor's `phi`. Origin: usual practice."""
AXIAL_VELOCITY_RANGE = (60.0, 185.0)
"""Its axial velocity lies within these, in m/s at the standard inlet. Origin: usual practice."""
SLOWING_POWER = -0.05
"""Through a machine, axial velocity goes as this power of the pressure ratio. Origin: usual practice."""
USUAL_EFFICIENCY = 0.88
"""Polytropic: the first guess, before the blade model has been asked. Origin: usual practice."""
EFFICIENCY_BY_FLOW = ((2.0, 50.0, 500.0), (0.87, 0.9, 0.91))
"""The polytropic efficiency of a sheet that states none, against corrected flow in kg/s. Origin: small blades have
larger gaps and thicker edges."""
HIGHEST_EFFICIENCY = 0.96
"""The polytropic efficiency beyond which a data sheet is refused. Origin: judgement."""
USUAL_MACH = {"tip": 1.1, "mean": 1.05, "highest": 1.7, "axial": 0.75}
"""The first rotor's usual Mach numbers, and the highest at its tip and along the axis. Origin: usual practice."""
TIP_SPEED_RANGE = (270.0, 360.0)
"""The tip speeds that `design` prefers, in m/s. Origin: usual practice."""
USUAL_EXIT_HUB_TIP = 0.91
"""The hub-to-tip ratio that the last blades should not pass. Origin: usual practice."""
HUB_TIP_RANGE = (0.25, 0.95)
"""The limits of an inferred hub-to-tip ratio. Origin: guards."""
LOWEST_FLOW_COEFFICIENT = 0.2
"""A casing in which `phi` would be less than this is refused. Origin: judgement."""
LEAST_HEIGHT = 0.003
"""The least span of a blade, in m. Origin: judgement."""
DESIGN_SOLIDITY = 1.3
"""The solidity that `design` gives at the mean radius, unless a supersonic tip needs more. Origin: usual practice."""
TIP_DIFFUSION_SHARE = 2 / 3
"""A rotor tip's limit on diffusion factor, over that of the other sections. Origin: usual practice."""
TRIED_INCIDENCE = (1.0, -2.0)
"""The degrees above least loss that `design` tries: for efficiency, and then to win surge margin. Origin: the model's
own trend."""
BLADE_COUNT = (13, 150)
"""The fewest and most blades that `design` gives a row. Origin: usual practice."""
PROFILE_MACH = {"naca65": 0.0, "dca": 0.75, "mca": 1.2}
"""The inlet Mach number, anywhere on the span, from which `design` uses each family. Origin: usual practice."""
THICKNESS = {"naca65": (0.1, 0.08, 0.06), "dca": (0.08, 0.055, 0.035), "mca": (0.08, 0.05, 0.03)}
"""Its thickness over chord, at a rotor's hub, mean and tip; stators take the mean. Origin: usual practice."""
VARIABLE_SHARE = 0.45
"""The share of the stages that get variable vanes, where a map needs some. Origin: usual practice."""
MAP_MARGIN = 20.0
"""The percent margin at which a working line is put on a map that has none. Origin: usual practice."""
LONG_STAGES = (2, 5)
"""Between these stage counts, `infer` passes from the practice of fans to that of long machines, whose three numbers
follow. Origin: judgement."""
LONG_SWIRL = 20.0
"""The degrees of swirl into a long machine's first rotor. Origin: cases, the ten-stage and the power station."""
LONG_FLOW_COEFFICIENT = 0.75
"""Its `phi`, within the range of axial velocity. Origin: the NACA machines and the E3."""
LONG_MATCHED_SPEED = 90.0
"""The percent speed at which its stages are matched, if its geometry is fixed. Origin: cases. The NACA ten-stage, the
five-stage and the J47 are all most efficient at 80 to 90 %."""
USUAL_HUB_TIP = (0.45, 0.5)
"""The hub-to-tip ratio below which a fan's inlet is unusual, and a long machine's. Origin: the measured machines."""
DEPARTURES = {"loading": 0.3, "axial": 0.15, "tip_mach": 0.25, "mach_limit": 0.1, "exit_hub": 0.02, "low_hub": 0.05}
"""How far built machines stray from what is usual: the logs of `psi` and axial velocity, tip Mach numbers, and
hub-to-tip ratios. Origin: judgement."""
RATED_MARGIN = (3.0, 22.0)
"""The range, in percent, within which an inferred margin is held if none is stated. Origin: the measured machines have
-2 to 29 % at design speed, and most have 10 to 22."""
MARGIN_LOADING = (23.0, 0.25)
"""Stages of usual loading have about this margin, and for a stated one the loading goes as this power of the inverse
ratio. Origin: the model's own trend."""
HIGHEST_MARGIN = 60.0
"""The stated margin beyond which a data sheet is refused. Origin: judgement."""

# Fits to maps, and intervals

MAP_GEOMETRY = {"hub": 0.35, "axial_velocity": 0.1, "slowing": 0.1, "work_slope": 0.1, "matching": 0.04}
"""In a fit to a map, the standard deviations of the log odds of the hub-to-tip ratio, and of the logs of the inlet's
axial velocity, its fall through the machine, the last stage's work over the mean, and the head at which the stages are
matched. Origin: judgement."""
MAP_GRADED = {"stall": 0.05, "choke": 0.04}
"""The same for the last stage's log, of corrections that change evenly from front to rear. Origin: judgement."""
MAP_VANE_RATE = 0.1
"""The degrees that guide vanes close for each percent of speed lost, and each unit of design pressure ratio. Origin:
cases, the E3."""
MAP_VANE_SPREAD = (0.8, 15.0)
"""The standard deviation of the log of that rate, and the percent of speed over which it forgets its value. Origin:
judgement."""
MAP_MOST_CLOSED = 70.0
"""The degrees at which fitted vanes stop. Origin: a guard."""
MAP_SCATTER = (0.005, 0.01, 0.01)
"""The least scatter that is assumed, the model's shape included: of flow, efficiency and the surge point. Origin:
cases, the E3."""
CORRECTION_SPREAD = {"work": 2.0, "choke": 1.5, "loss": 3.0}
"""The spreads of these corrections, over the model's errors of pressure ratio, flow and efficiency. Origin: constant
corrections fitted to each measured machine."""
WIDEST_MARGIN = 60.0
"""The percent margin beyond which a point is outside the evidence. Origin: most tests spanned less of a speed line."""

# The margin audit

THREAT_SIZES = {
    "excess_power": 0.08,
    "heat_soak": 0.03,
    "clearance": 0.002,
    "fouling": 0.01,
    "rigging": 2.0,
    "pressure_distortion": 0.05,
    "temperature_distortion": 0.005,
    "sector_angle": 60.0,
}
"""The default sizes of the threats, in the units of the audit's options. Origin: judgement, as placeholders."""
WEAK_SECTOR_WEIGHT = 20.0
"""How many times a degree of the weaker sector counts in the margin of a distorted annulus. Origin: judgement, so that
a sector of 60 degrees has four fifths of the say."""
SECTOR_COUPLING = 0.25
"""The difference in the log of delivery pressure that two sectors can bear, for each unit of the log of pressure ratio
and of the log of the ratio of their flows. Origin: judgement, for cross flow and the rotors' lag."""

# Another tool's map, extended to rest

WINDMILLING_FLOWS = (1.5, 2.0, 5.0)
"""The least, usual and greatest flow at which a speed line takes no torque, over its flow at best efficiency. The usual
one is taken if the line is choked throughout. Origin: judgement, for work coefficients from a third to four fifths."""
LEAST_UNCHOKED_RANGE = 1.03
"""The ratio of flows that a line must span unchoked, for the slope of its work to be used. Origin: judgement."""
INCIDENCE_LOSS_AT_REST = 0.5
"""The share of the kinetic energy of the wrong swirl that a blade row loses. Origin: the part of it that is normal to
blades staggered at 45 degrees."""
LOCKED_PRESSURE_RATIO = 0.9
"""Where the locked rotor's line ends. Origin: judgement, for a flow that is still nearly incompressible."""

# Logs

LOG_STOPPED = 0.1
"""The share of a log's usual speed below which the machine is at rest. Origin: judgement, above a turning gear's."""
LOG_STARTING = 0.7
"""The share of that speed below which a reading next to a stop belongs to a start. Origin: judgement."""
LOG_RAMP = {"share": 0.01, "seconds": 1800.0}
"""The change of speed, and the most time between two readings, that continue a start. Origin: judgement."""
LOG_FROZEN = {"readings": 4, "chance": 0.001}
"""The fewest equal readings of a frozen sensor, and the most chance that a sound one gives them. Origin: judgement."""
LOG_WILD = 5.0
"""How many times its usual value makes a reading impossible. Origin: judgement, below a slipped decimal point."""

# What tests teach

WANDER_REACH = 50.0
"""The percent of speed over which the surge point's error forgets its value. Origin: cases. Anything from 30 to 100
fits their lines as well."""
OPEN_COMMON_ERROR = 0.12
"""The deviation of the error that is common to a machine, once one of its surge points is known. Origin: as wide as
the widest class's, so that the machine's own test outweighs its class."""
DAY_AS_SPEED = (50.0, 10.0)
"""The percent of speed that a unit of the log of inlet temperature counts for, and of inlet pressure. Origin: the
change of shaft speed at equal corrected speed; judgement. Neither was measured."""
BLEED_ERROR = 0.3
"""The deviation of the surge point for each unit of flow that is bled between stages. Origin: judgement. It moves by
nothing if the front stages set it and by the whole share if the rear ones do, and this is the spread between those."""
STRENGTH_REACH = 0.15
"""A vane's or bleed's strength forgets its value over a change of setting that brings this deviation. Origin: cases,
Stage 66, for which that is about 40 degrees."""
BEYOND_LAST_POINT = 1.02
"""`pressure_ratio / flow` at surge over that at the last stable point, where surge itself was not recorded. Origin:
judgement, as half of a usual step of the throttle."""
TEST_ERROR = {"surge-point": 0.01, "last-stable-point": 0.015, "stable-point": 0.005, "data-sheet": 0.02}
"""The deviation of the surge point that each kind of test leaves. Origin: the scatter of the measured lines for the
first; judgement for the rest."""
