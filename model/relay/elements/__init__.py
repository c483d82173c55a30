"""The relay's elements, one to a file."""

from .all_loops import AllLoops
from .bad_sample import BadSample
from .changed_phases import ChangedPhases
from .direction import Direction
from .distance import Distance
from .drift import Drift
from .false_residual import FalseResidual
from .fault_detector import FaultDetector
from .frequency_tracking import FrequencyTracking
from .incremental import Incremental
from .loss_of_potential import LossOfPotential
from .memory import Memory
from .peak_slope import PeakSlope
from .phase_selection import PhaseSelection
from .power_swing import PowerSwing
from .rotation import Rotation
from .sequences import Sequences
from .sudden_change import SuddenChange
from .switch_onto_fault import SwitchOntoFault
from .waveforms import Waveforms

# In the order in which they are worked out: each may read the signals of those before it.
ELEMENTS = (
    FrequencyTracking(),
    Sequences(),
    Waveforms(),
    BadSample(),
    Drift(),
    FaultDetector(),
    SuddenChange(),
    LossOfPotential(),
    PowerSwing(),
    Direction(),
    Rotation(),
    Memory(),
    FalseResidual(),
    ChangedPhases(),
    PhaseSelection(),
    Distance(),
    AllLoops(),
    SwitchOntoFault(),
    Incremental(),
    PeakSlope(),
)
