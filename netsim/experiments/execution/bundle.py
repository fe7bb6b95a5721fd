"""A case packed with its files, and unpacked on a machine that shares no disk with this one.

The files are laid out below a folder as they are below the root here, so that relative paths keep their meaning.
"""

import dataclasses
import os
import pickle
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

import cloudpickle

from netsim.experiments.cases import Case, checked_case
from netsim.experiments.plan import ExperimentPlan
from netsim.experiments.resume import fingerprints
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import load
from netsim.scenarios.plugins.loader import describe


class _Contents(NamedTuple):
    case: Case
    """Its scenario has only its table, and is loaded again from the files."""
    folder: str
    files: dict[str, int]
    """Each file's place below the root, and its number among those that come along."""
    moved: dict[str, str]
    """The scenario's values whose paths must start from the root."""
    software: dict[str, str]
    netsim: str


def pack(plan: ExperimentPlan, number: int) -> tuple[tuple[str, bytes], dict[str, bytes]]:
    """A parcel, which names its plan, and by digest the files that must come along."""
    case, snapshot = plan.cases[number], plan.snapshot
    folder, paths, moved = case.scenario.folder.resolve(), dict[Path, Path](), dict[str, str]()
    for named in plan.files[number]:
        paths |= {path: path for path in snapshot.files(named).values()}
        direct = Path(os.path.normpath(named.typed)) == Path(named.typed) and not os.path.isabs(named.typed)
        if not direct or Path(os.path.normpath(folder / named.typed)) != named.path:
            # A link keeps its own name, by which a controller's options are found.
            place = named.path.with_name(Path(named.typed).name)
            paths[place], moved[named.text] = named.path, _below(place) + named.text.removeprefix(named.typed)
    contents = {snapshot.digests[path]: snapshot.contents[path] for path in paths.values()}
    files = {_below(place): list(contents).index(snapshot.digests[path]) for place, path in paths.items()}
    bare = dataclasses.replace(
        case.scenario, folder=cast(Any, None), settings=cast(Any, None), lists={}, traces={}
    )
    packed = _Contents(
        dataclasses.replace(case, scenario=bare, code={}),
        _below(folder),
        files,
        moved,
        plan.packages,
        fingerprints.netsim_code(),
    )
    try:
        return (plan.fingerprint, cloudpickle.dumps(packed)), contents
    except Exception as error:
        problem = f"{case.labels['controller']} cannot be sent to a cluster ({describe(error)})"
        raise InputError(
            f'controllers: {problem}. Put it in a file, and name it like "my.py:Mine".'
        ) from None


def unpack(parcel: bytes, contents: Sequence[bytes], root: Path) -> Case:
    """Raises whatever keeps this machine from making the case's runs as the sender would."""
    packed: _Contents = pickle.loads(parcel)
    here = {name: fingerprints.module_code([name]) for name in packed.software}
    if (packed.netsim, packed.software) != (fingerprints.netsim_code(), here):
        raise ImportError("a worker has other code")
    (root / packed.folder).mkdir(parents=True, exist_ok=True)
    for place, number in packed.files.items():
        (root / place).parent.mkdir(parents=True, exist_ok=True)
        (root / place).write_bytes(contents[number])
    case = packed.case
    table = _replaced(case.scenario.table, {text: str(root / place) for text, place in packed.moved.items()})
    bare = dataclasses.replace(case.scenario, folder=root / packed.folder, table=table)
    scenario = load(bare, {"seed": table["seed"]})
    return checked_case(
        case.labels,
        scenario,
        scenario.settings.controller.name if case.controller is None else case.controller,
    )


def _below(path: Path) -> str:
    return "/".join(filter(None, [path.drive.strip("\\/:").replace("\\", "/"), *path.parts[1:]]))


def _replaced(value: Any, texts: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {texts.get(name, name): _replaced(item, texts) for name, item in value.items()}
    if isinstance(value, list):
        return [_replaced(item, texts) for item in value]
    return texts.get(value, value) if isinstance(value, str) else value
