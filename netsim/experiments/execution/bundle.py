"""Packs a case with its files, and unpacks it on a machine that shares no disk with this one.

The files are laid out below a folder as they are below the root here, so that relative paths keep their
meaning.
"""

import dataclasses
import os
import pickle
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

import cloudpickle

from netsim.experiments import fingerprints
from netsim.experiments.cases import Case, checked_case
from netsim.experiments.plan import ExperimentPlan
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import load
from netsim.scenarios.plugins.loader import describe


class _Bundle(NamedTuple):
    """A case as it is pickled for a cluster, with the layout of its files and the digests of the code that it needs."""

    case: Case
    """The case. Its scenario has only its table, and is loaded again from the files."""
    folder: str
    files: dict[str, int]
    """Each file's place below the root, and its number among those that come along."""
    moved: dict[str, str]
    """The scenario's values whose paths must start from the root."""
    package_digests: dict[str, str]
    netsim_digest: str


def pack(plan: ExperimentPlan, number: int) -> tuple[tuple[str, bytes], dict[str, bytes]]:
    """Pack a plan's case as (the plan's fingerprint, the pickled bundle), with its files' contents by digest.

    Raises InputError if its controller or a protocol cannot be pickled.
    """
    case, snapshot = plan.cases[number], plan.snapshot
    folder, paths, moved = case.scenario.folder.resolve(), dict[Path, Path](), dict[str, str]()
    for named in plan.files[number]:
        paths |= {path: path for path in snapshot.files(named).values()}
        direct = Path(os.path.normpath(named.typed)) == Path(named.typed) and not os.path.isabs(named.typed)
        if not direct or Path(os.path.normpath(folder / named.typed)) != named.path:
            # A link keeps its own name, by which a controller's options are found.
            place = named.path.with_name(Path(named.typed).name)
            paths[place], moved[named.text] = (
                named.path,
                _from_root(place) + named.text.removeprefix(named.typed),
            )
    contents = {snapshot.digests[path]: snapshot.contents[path] for path in paths.values()}
    files = {_from_root(place): list(contents).index(snapshot.digests[path]) for place, path in paths.items()}
    bare = dataclasses.replace(
        case.scenario,
        folder=cast(Any, None),
        settings=cast(Any, None),
        lists={},
        harvest_series={},
        temperature_series={},
        tracks={},
        own_values={},
        measured_links=None,
        all_groups={},
        model_sources={},
    )
    bundle = _Bundle(
        dataclasses.replace(case, scenario=bare, code={}),
        _from_root(folder),
        files,
        moved,
        plan.packages,
        fingerprints.netsim_digest(),
    )
    try:
        return (plan.fingerprint, cloudpickle.dumps(bundle)), contents
    except Exception as error:
        problem = f"{' or '.join(case.objects)} cannot be sent to a cluster ({describe(error)})"
        raise InputError(f'cluster: {problem}. Put it in a file, and name it like "my.py:Mine".') from None


def unpack(pickled: bytes, contents: Sequence[bytes], root: Path) -> Case:
    """Write a bundle's files below `root`, and load its case from them.

    Raises whatever keeps this machine from making the case's runs as the sender would.
    """
    bundle: _Bundle = pickle.loads(pickled)
    here = {name: fingerprints.modules_digest([name]) for name in bundle.package_digests}
    if (bundle.netsim_digest, bundle.package_digests) != (fingerprints.netsim_digest(), here):
        raise ImportError("a worker has other code")
    (root / bundle.folder).mkdir(parents=True, exist_ok=True)
    for place, number in bundle.files.items():
        (root / place).parent.mkdir(parents=True, exist_ok=True)
        (root / place).write_bytes(contents[number])
    case = bundle.case
    table = _replaced(case.scenario.table, {text: str(root / place) for text, place in bundle.moved.items()})
    bare = dataclasses.replace(case.scenario, folder=root / bundle.folder, table=table)
    return checked_case(case.labels, load(bare, {"seed": table["seed"]}), case.controller)


def _from_root(path: Path) -> str:
    """An absolute path as a relative one from the root, with any drive as its first folder."""
    return "/".join(filter(None, [path.drive.strip("\\/:").replace("\\", "/"), *path.parts[1:]]))


def _replaced(value: Any, texts: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {texts.get(name, name): _replaced(item, texts) for name, item in value.items()}
    if isinstance(value, list):
        return [_replaced(item, texts) for item in value]
    return texts.get(value, value) if isinstance(value, str) else value
