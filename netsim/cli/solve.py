"""The command `netsim solve`, which makes one allocation on a user's own numbers."""

import contextlib
import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from netsim.cli.exits import FAILED
from netsim.cli.options import overrides
from netsim.scenarios.errors import InputError, KeyProblem


def solve(
    file: Annotated[Path, typer.Argument(help="A JSON instance, or a list of them.")],
    controller: Annotated[str, typer.Option(metavar="NAME", help="A controller, named as in a scenario.")],
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="An option of the controller. Repeatable.")
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, max=2**63 - 1, help="For controllers that draw random numbers.")
    ] = 1,
) -> None:
    """Solve an allocation problem once, and print the answer as JSON."""
    from netsim.console import Display
    from netsim.scenarios.schema.instances import read_instances

    with contextlib.redirect_stdout(sys.stderr), Display(shown=True):
        instances, many = read_instances(file)
        answers = [
            _answer(one, controller, overrides(option), seed, f"{file}[{n}]" if many else str(file))
            for n, one in enumerate(instances)
        ]
    print(json.dumps(answers if many else answers[0], allow_nan=False))


def _answer(instance: Any, name: str, settings: dict[str, Any], seed: int, label: str) -> dict[str, Any]:
    """Ask a new controller to solve one instance, and return its checked answer. `label` names it in errors."""
    from netsim.controllers.contract import TooLargeError
    from netsim.engine.control import Control, ControllerFailure
    from netsim.scenarios.plugins import loader
    from netsim.scenarios.readers.documents import check_values
    from netsim.scenarios.registry import KINDS

    try:
        check_values(settings)
        controller = loader.make_controller(
            loader.find_controller(instance.kind, name, Path.cwd()), settings, name
        )
    except KeyProblem as fault:
        flag = (
            "--controller" if fault.key == "controller.name" else f"--option {fault.key.rpartition('.')[2]}"
        )
        raise InputError(f"{label}: {flag}: {fault.problem}") from None
    control = Control(controller, name, KINDS[instance.kind].part("controllers").Decision)
    observation = instance.observation(seed)
    try:
        decision = control.decide(observation, instance.check)
    except ControllerFailure as failure:
        if isinstance(failure.__cause__, TooLargeError):
            raise InputError(f"{label}: {failure.__cause__}") from None
        raise _failed(f"{label}: {failure}") from None
    if decision is None:
        raise _failed(f'{label}: Controller "{name}" returned no decision.')
    answer: dict[str, Any] = instance.answer(observation, decision)
    return {"problem": instance.problem, "controller": name, **answer}


def _failed(message: str) -> typer.Exit:
    print(f"Error: {message}", file=sys.stderr)
    return typer.Exit(FAILED)
