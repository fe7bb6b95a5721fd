"""The process of a node that runs a user's protocol."""

import contextlib
from collections.abc import Generator
from pathlib import Path
from typing import Any

import simpy

from netsim.engine.clock import Process
from netsim.engine.nodes.devices import PowerLost
from netsim.engine.nodes.interruptible import Interruptible
from netsim.engine.protocols.device_radio import MOST_AT_ONCE
from netsim.engine.protocols.messages import Message
from netsim.engine.protocols.radio import BaseRadio
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.traffic.causes import DEVICE_DEAD, SENDER_DOWN
from netsim.scenarios.plugins import loader
from netsim.scenarios.plugins.validation import brief


class ProtocolNode(Interruptible):
    """A device or an access point whose protocol drives its radio. `noun` is what messages call it, as "gateway"."""

    __slots__ = "_noun", "radio"

    def __init__(self, radio: BaseRadio, noun: str) -> None:
        super().__init__()
        self.radio, self._noun = radio, noun

    def run(self) -> Process:
        """Follow the protocol. After any time off or away, start a new instance of it."""
        radio = self.radio
        self.process = radio._env.active_process
        while True:
            try:
                yield from radio._stay_out()
                yield from self._follow_protocol()
                radio._custody.sweep()
                yield from radio._sleep(NEVER)
            except PowerLost:
                radio._switch_off()
                radio._stop(DEVICE_DEAD)
            except simpy.Interrupt:
                self.interrupted()

    def interrupt(self, cause: int) -> None:
        """Stop a device's protocol at once, as `Network.interrupt_device` must."""
        self.radio._stop(cause)
        self.start_over()

    def switch(self, working: bool) -> None:
        """Stop an access point's protocol as it fails, or start a new instance as it is restored."""
        self.radio._out = not working
        self.interrupt(SENDER_DOWN)

    def wake(self) -> None:
        """Show the protocol a new message, if it waits for one."""
        self.radio._wake()

    def _follow_protocol(self) -> Process:
        radio = self.radio
        radio._unyielded = None
        try:
            steps = radio._station.make().run(radio)
        except (Exception, SystemExit) as error:
            raise self._failure(f"raised {loader.describe(error)}") from error
        try:
            yield from self._take_actions(steps)
        finally:
            # Its `finally` blocks must run now, and not amid the next instance.
            with contextlib.suppress(Exception):
                steps.close()

    def _take_actions(self, steps: Generator[Any, Any, Any]) -> Process:
        radio, answer = self.radio, None
        env, custody, last_ns, at_once = radio._env, radio._custody, radio._env.now, 0
        while True:
            try:
                action = steps.send(answer)
            except StopIteration:
                break
            except (Exception, SystemExit) as error:
                raise self._failure(f"raised {loader.describe(error)}") from error
            # A message is dropped once the protocol has forgotten it, so nothing here may still refer to one.
            answer = None
            if custody.forgotten:
                custody.sweep()
            if action is radio._unyielded and action is not None:
                radio.__dict__["_unyielded"] = None
                answer = yield from action.steps
            elif isinstance(action, Message) and radio._unyielded is None:
                # `radio.sample` may be written with or without a yield.
                answer, action = action, None
            else:
                remedy = "Yield a radio's action, like: yield radio.sleep(1.0)"
                raise self._failure(f"yielded {brief(action)} ({_line(steps)}). {remedy}")
            last_ns, at_once = env.now, (at_once + 1 if env.now == last_ns else 0)
            if at_once > MOST_AT_ONCE:
                raise self._failure(
                    f"took {MOST_AT_ONCE:,} actions in no time ({_line(steps)}). Let its loop sleep"
                )
        if radio._unyielded is not None:
            raise self._failure(f"ended without yielding radio.{radio._unyielded.name}. Put yield before it")

    def _failure(self, problem: str) -> Exception:
        radio = self.radio
        where = f"on {self._noun} {radio.id} at {radio._now_ns / NS_PER_S:.10g} s"
        return radio._context.control.fail(f'Protocol "{radio._station.group.protocol}", {where}, {problem}')


def _line(steps: Any) -> str:
    """The file and line at which a protocol has yielded, in the innermost of its generators."""
    while getattr(steps.gi_yieldfrom, "gi_frame", None):
        steps = steps.gi_yieldfrom
    return f"{Path(steps.gi_frame.f_code.co_filename).name}, line {steps.gi_frame.f_lineno}"
