"""The catalogue of papers that `netsim reproduce` knows, found by the names of their modules."""

import importlib
import pkgutil

import netsim.papers
from netsim.papers.paper import Paper
from netsim.scenarios.errors import InputError, suggest


def papers() -> dict[str, Paper]:
    """Return every paper by its name, which is that of its module."""
    return {name: paper for name in _modules() if (paper := _paper_in(name))}


def find_paper(name: str) -> Paper:
    """Return the paper of this name, or raise InputError with a suggestion."""
    if name in _modules() and (paper := _paper_in(name)):
        return paper
    raise InputError(f'no paper is named "{name}". {suggest(name, papers())}')


def _modules() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(netsim.papers.__path__))


def _paper_in(module: str) -> Paper | None:
    return getattr(importlib.import_module(f"netsim.papers.{module}"), "PAPER", None)
