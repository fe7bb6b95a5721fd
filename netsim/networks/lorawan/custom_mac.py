"""An end device that runs a user's own MAC protocol in place of LoRaWAN's."""

import inspect
from collections.abc import Callable
from typing import Any

import simpy

from netsim.engine.clock import Process
from netsim.engine.control import Control
from netsim.engine.nodes.devices import PowerLost
from netsim.networks.lorawan.end_device import EndDevice
from netsim.networks.lorawan.radio import Action, Radio
from netsim.scenarios.errors import KeyProblem, suggest
from netsim.scenarios.kinds.lorawan import PROTOCOLS, LoRaWANDevices
from netsim.scenarios.plugins import loader
from netsim.scenarios.scenario import Scenario

_MOST_ACTIONS_AT_ONCE = 100_000


def protocol_maker(scenario: Scenario, name: str, group: LoRaWANDevices) -> Callable[[], Any]:
    """Find a group's protocol, and return what makes a fresh instance of it. Raises KeyProblem if none can be made."""
    assert group.protocol is not None
    key = f"devices.{name}.protocol"
    target = group.protocol if ":" in group.protocol else PROTOCOLS.get(group.protocol.lower())
    if target is None:
        remedy = f'{suggest(group.protocol, PROTOCOLS)} Your own is named like "my.py:Mine".'
        raise KeyProblem(key, f'"{group.protocol}" is not known. {remedy}')
    found = loader.find_class(target, scenario.folder, key, "run")
    if not inspect.isgeneratorfunction(found.run):
        raise KeyProblem(key, "its run method never yields. Write actions like: yield radio.sleep(1.0)")
    loader.make_instance(found, group.protocol_options, f"{key}_options", "protocol")
    return lambda: found(**group.protocol_options)


def run_protocol(
    env: simpy.Environment,
    device: EndDevice,
    radio: Radio,
    name: str,
    make: Callable[[], Any],
    control: Control,
) -> Process:
    """The process of a device under a protocol. After any time off or away, it starts a new instance."""

    def failure(problem: str) -> Exception:
        return control.fail(f'Protocol "{name}", on device {radio.id} at {radio.now_s:.10g} s, {problem}')

    def until_it_ends() -> Process:
        steps, answer, last_ns, at_once = None, None, env.now, 0
        while True:
            try:
                steps = steps or make().run(radio)
                action = steps.send(answer)
            except StopIteration:
                return
            except (Exception, SystemExit) as error:
                raise failure(f"raised {loader.describe(error)}") from error
            if action is not radio._unyielded or not isinstance(action, Action):
                raise failure(f"yielded {action!r:.40}. Yield a radio's action, like: yield radio.sleep(1.0)")
            radio._unyielded = None
            answer = yield from action.steps
            last_ns, at_once = env.now, (at_once + 1 if env.now == last_ns else 0)
            if at_once > _MOST_ACTIONS_AT_ONCE:
                raise failure(f"took {_MOST_ACTIONS_AT_ONCE:,} actions in no time. Let its loop sleep")

    device.process, losing_power = env.active_process, False
    while True:
        try:
            if losing_power:
                losing_power = False
                yield from device.lose_power()
            yield from device.stay_out()
            yield from until_it_ends()
            if radio._unyielded is not None:
                raise failure(f"ended without yielding radio.{radio._unyielded.name}. Put yield before it")
            yield from radio.sleep(float("inf")).steps
        except PowerLost:
            losing_power = True
        except simpy.Interrupt:
            device.interrupted()
        radio._message = radio._unyielded = None
