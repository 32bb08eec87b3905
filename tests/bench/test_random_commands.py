"""The engine under random commands, faults and aborts. The simulators say what really happened.

For a longer search, set the environment variable FTIRLAB_EXAMPLES.
"""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from hypothesis import HealthCheck, Phase, event, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule
from support import NO_ANALYSIS, coarse_bench, make_bench, procedure

from ftirlab import DeviceError, InputError, Run
from ftirlab.bench.control import Aborted, Control, Stopped
from ftirlab.bench.procedure import ProcedureFile
from ftirlab.experiment.analysis import Analysis
from ftirlab.experiment.analyst import Analyst
from ftirlab.experiment.engine import Engine
from ftirlab.experiment.events import FrameRecorded, RecordingChanged
from ftirlab.formats import read_raw
from ftirlab.pipeline import Pipeline
from ftirlab_simulators.faults import KINDS

BRISK = {"timeout": 0.1, "reconnect": 0.5}
DEVICES = st.sampled_from(["spectrometer", "cold", "hot", "selector"])
SCENES = st.sampled_from(["wall", "sky", "skin", "hot", "cold"])
MEASURE = st.builds(dict, do=st.just("acquire"), scene=SCENES)
STEPS = st.lists(
    st.one_of(
        MEASURE,
        st.just({"do": "acquire"}),
        st.builds(dict, do=st.just("select"), scene=SCENES),
        st.sampled_from([("hot", "60C"), ("hot", "90C"), ("cold", "5C"), ("cold", "99C")]).map(
            lambda pair: {"do": "set", "blackbody": pair[0], "temperature": pair[1]}
        ),
        st.just({"do": "sleep", "duration": "2min"}),
    ),
    max_size=4,
).flatmap(
    lambda steps: MEASURE.map(
        lambda last: [{"do": "set", "blackbody": "hot", "temperature": "50C"}, *steps, last]
    )
)
FAULTS = st.tuples(DEVICES, st.sampled_from(KINDS), st.sampled_from([3, 1, 6]))
UPSETS = st.sampled_from(["abort", "stop", "runaway", "restart"])
TROUBLES = st.lists(st.tuples(st.integers(1, 60), FAULTS | UPSETS), max_size=2)


class Lab(RuleBasedStateMachine):
    """Trouble is laid in wait, and strikes after some more requests on the wire."""

    def __init__(self):
        super().__init__()
        self.home = tempfile.TemporaryDirectory()
        self.folder, self.control = Path(self.home.name), Control()
        spectrometer = BRISK | {"resolution": 64, "measure_timeout": 0.5}
        path = coarse_bench(
            self.folder, spectrometer=spectrometer, cold=BRISK, hot=BRISK, selector=BRISK
        )
        self.bench = make_bench(path, control=self.control)
        self.simulators, self.world = self.bench.simulation.simulators, self.bench.simulation.world
        self.engine = Engine(self.bench, self.hear, Analyst(Analysis(Pipeline(NO_ANALYSIS), "")))
        self.announced, self.recording, self.in_view, self.waiting = {}, None, {}, []
        for simulator in self.simulators.values():
            self.tap(simulator)
        self.engine.connect()
        self.engine.start_recording(self.new_path())

    def tap(self, simulator):
        answer = simulator.answer

        def tapped(request):
            self.waiting = [(left - 1, trouble) for left, trouble in self.waiting if left > 0]
            for trouble in [trouble for left, trouble in self.waiting if left == 0]:
                self.strike(trouble)
            reply = answer(request)
            if b"MeasureSample" in request:
                saved = max(simulator.folder.iterdir(), key=lambda path: int(path.suffix[1:]))
                self.in_view[read_raw(saved).sweeps.tobytes()] = self.world.scene
            return reply

        simulator.answer = tapped

    def lay(self, troubles):
        with self.world.lock:
            self.waiting += troubles

    def hear(self, news):
        if isinstance(news, RecordingChanged) and news.path:
            self.recording = self.announced.setdefault(news.path, [])
        elif isinstance(news, FrameRecorded):
            self.recording.append(news.frame)

    def new_path(self):
        return self.folder / f"{len(self.announced)}.h5"

    def assert_safe_or_named(self):
        named = " ".join(self.bench.unsafe)
        for name, blackbody in self.world.blackbodies.items():
            assert not blackbody.enabled or f"{name} (tc4820) MAY NOT BE SAFE" in named
        assert abs(self.simulators["selector"].angle) < 0.01 or "selector (st10) MAY NOT" in named

    def strike(self, trouble):
        hot = self.world.blackbodies["hot"]
        match trouble:
            case "stop":
                self.control.stop()
            case "abort":
                self.control.abort()
            case "restart":
                hot.command(enabled=False)
            case "runaway":
                hot.command(420.0)
            case (device, kind, times):
                self.simulators[device].faults.inject(kind, times=times, seconds=0.15)

    @rule(steps=STEPS, troubles=TROUBLES)
    def work_by_hand(self, steps, troubles):
        self.lay(troubles)
        ending = None
        try:
            with self.engine.attending() as session:
                if not self.engine.connected:
                    self.engine.connect()
                self.engine.start_recording(self.new_path())
                session.run(ProcedureFile(steps=steps).steps)
        except (Stopped, DeviceError, InputError) as cause:
            ending = cause
        event(f"by hand: {type(ending).__name__}")
        if made_safe := isinstance(ending, Aborted | DeviceError):
            self.assert_safe_or_named()
        self.control.clear(abort_too=made_safe)

    @rule(steps=STEPS, troubles=TROUBLES, leave_on=st.booleans())
    def run_a_procedure(self, steps, troubles, leave_on):
        self.lay(troubles)
        with suppress(InputError, DeviceError, Aborted), self.engine.attending():
            summary = self.engine.run(
                procedure(self.folder, *steps), self.new_path(), leave_blackbodies_on=leave_on
            )
            event(f"procedure: {summary.status}")
            if summary.blackbodies_left_on:
                assert (leave_on, summary.status in ("finished", "stopped")) == (True, True)
            else:
                self.assert_safe_or_named()
        self.control.clear(abort_too=True)

    def teardown(self):
        with self.home:
            with self.world.lock:
                self.waiting = []
            for simulator in self.simulators.values():
                simulator.faults.clear()
            with self.engine.attending():
                self.engine.close()
            assert not any(each.enabled for each in self.world.blackbodies.values())
            self.assert_safe_or_named()
            for path, frames in self.announced.items():
                self.assert_recorded(path, frames)

    def assert_recorded(self, path, frames):
        """A frame that names no scene was measured wherever the mirror happened to be."""
        with Run(path) as run:
            kept = {frame.data.sweeps.tobytes(): frame.scene for frame in run}
        for frame in frames:
            samples = frame.data.sweeps.tobytes()
            assert kept[samples] == frame.scene
            assert frame.scene in (self.in_view[samples], "")


TestLab = Lab.TestCase
TestLab.settings = settings(
    max_examples=int(os.environ.get("FTIRLAB_EXAMPLES", "10")),
    stateful_step_count=8,
    derandomize=True,
    phases=[Phase.generate],  # shrinking would take minutes
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
