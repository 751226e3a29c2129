"""Two ways to fly the PX4 test double over DDS: frame by frame, and against the real processes."""

import os
import signal
import time
from contextlib import contextmanager
from types import SimpleNamespace

import rclpy
from px4_double import OFFBOARD, STEP, Px4Double

from l2f_ros.autopilots.mavlink import parameters
from l2f_ros.autopilots.px4 import vehicle
from l2f_ros.core.signals import Actuators, Mode
from l2f_ros.ros.graph import Graph
from l2f_ros.ros.network import private_domain, stay_on_loopback
from l2f_ros.ros.runtime.loop import Loop

FAULTS = {
    "kill": signal.SIGKILL,
    "hang": signal.SIGSTOP,
    "resume": signal.SIGCONT,
    "terminate": signal.SIGTERM,
}


@contextmanager
def private_node():
    """A node in a domain of its own, on loopback."""
    saved, domain, context = dict(os.environ), private_domain(), rclpy.Context()
    try:
        stay_on_loopback()
        rclpy.init(args=[], context=context, domain_id=domain.number)
        node = rclpy.create_node("px4_test_double", context=context)
        yield node
        node.destroy_node()
    finally:
        context.try_shutdown()
        domain.release()
        os.environ.clear()
        os.environ.update(saved)


class SteppedRig:
    """The back end and the test double on the double's clock, with a script for a supervisor.

    Within one process DDS delivers as it publishes, so a run is the same every time.
    """

    def __init__(self, node, scenario, monkeypatch, **options):
        self.px4 = px4 = Px4Double(node, **options)
        clock = SimpleNamespace(monotonic=lambda: px4.time, sleep=self._sleep)
        for module in (vehicle, parameters):
            monkeypatch.setattr(module, "time", clock)
        self._timers = []
        monkeypatch.setattr(node, "create_timer", self._create_timer)
        self.vehicle = vehicle.Px4Vehicle(scenario, node)
        self.vehicle.set_trigger(self._on_frame)
        self.mode, self.surfaces, self.throttle = Mode.SAFETY, (0.006, -0.03, 0.012), 0.4
        self.attitude_command = (0.0, 0.05, 0.0)
        self.answering = self.obeys_pilot = True
        self.readings = []
        self.frame = -1
        self._switch = Mode.NONE
        self._loop = Loop(node)

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.px4.step()
            self._loop.wait((), 0)
            for timer in self._timers:
                if timer.running:
                    timer.callback()

    def engage(self):
        """Wait for standby, then throw the pilot's switch."""
        self.run(1.5)
        self.px4.select(OFFBOARD)
        self.run(0.2)

    @property
    def phase(self):
        return self.vehicle.diagnostics()[2]["phase"]

    @property
    def reason(self):
        return self.vehicle.diagnostics()[2]["last release"]

    def _sleep(self, seconds):
        for _ in range(round(seconds / STEP) + 1):
            self.px4.step()

    def _create_timer(self, period, callback):
        timer = SimpleNamespace(callback=callback, running=True)
        timer.cancel = lambda: setattr(timer, "running", False)
        timer.reset = lambda: setattr(timer, "running", True)
        self._timers.append(timer)
        return timer

    def _on_frame(self, frames):
        self.frame += frames
        reading = self.vehicle.read(self.frame)
        self.readings.append(reading)
        switch = reading.pilot.mode
        if self.obeys_pilot and switch != Mode.NONE and switch != self._switch:
            self.mode = switch
        self._switch = switch
        if self.answering:
            self.vehicle.command(self.actuators(self.frame))

    def actuators(self, frame):
        fields = {"throttle": self.throttle, "attitude_command": self.attitude_command}
        return Actuators(frame, mode=self.mode, surfaces=self.surfaces, **fields)


class ProcessRig:
    """The whole graph, a process a node, with the test double on the wall clock in this one."""

    def __init__(self, node, scenario, **options):
        self.px4 = Px4Double(node)
        self.graph = Graph(scenario, lockstep=False, domain=node.context.get_domain_id(), **options)
        self._due = 0.0

    def run(self, seconds, until=lambda: False):
        """Step the double until a condition holds. False if `seconds` of its time were too few."""
        for _ in range(round(seconds / STEP)):
            self._due = max(self._due + STEP, time.monotonic() - STEP)
            time.sleep(max(self._due - time.monotonic(), 0))
            self.px4.step()
            if until():
                return True
        self.graph.poll()
        return False

    def engage(self, seconds=0.5):
        """Throw the pilot's switch, again if a stall of this computer causes a hand-back."""
        px4 = self.px4
        for _ in range(60):
            since = px4.time
            self.run(1.0)
            if len(px4.messages("offboard_control_mode", since)) > 25:
                px4.select(OFFBOARD)
                if not self.run(seconds, lambda: px4.selected != OFFBOARD):
                    return
        raise AssertionError("the graph never held control")

    def inflict(self, fault, node):
        """Signal a node's process. Returns time.time() just before."""
        moment = time.time()
        self.graph.processes[node].send_signal(FAULTS[fault])
        return moment
