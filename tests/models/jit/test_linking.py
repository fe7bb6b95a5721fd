"""Kernels that call each other, and what the user sees while they compile."""

import contextlib
import functools
import io
import os
import pickle
import sys
import time

import numba
import numpy as np
import pytest
from numba.core import event

from netsim import console
from netsim.models.clock import later
from netsim.models.jit.linking import OuterKernel
from netsim.models.randomness import exponential


@pytest.mark.slow
@pytest.mark.parametrize("inline", [True, False])
def test_a_shared_callee_is_compiled_once_and_linked_for_every_caller(inline):
    compiled = functools.partial(OuterKernel, inline=inline)

    @compiled
    def leaf(values, index):
        if index >= len(values):
            raise IndexError("beyond the end")
        return np.cumsum(values)[index]

    @compiled
    def never_needs_it(values):
        return leaf(values, 0) if len(values) * 0 else 0.0

    @compiled
    def needs_it(values):
        return leaf(values, 1) + leaf(values, index=2)

    @compiled
    def top(values):
        return never_needs_it(values) + needs_it(values)

    with event.install_recorder("numba:compile") as recorder:
        assert top(np.array([1.0, 2.0, 4.0])) == 10
    functions = [one.data["dispatcher"].py_func for _, one in recorder.buffer if one.is_start]
    assert functions.count(leaf.py_func) == 1
    with pytest.raises(IndexError, match="beyond the end"):
        top(np.ones(2))
    assert leaf(np.ones(3), 2) == 3


def test_an_inner_kernel_can_print(capsys):
    inner = OuterKernel(lambda: print(np.ones(2)), inline=True)
    OuterKernel(lambda: inner(), inline=True)()
    assert capsys.readouterr().out == "[1. 1.]\n"


def test_a_kernel_is_pickled_by_name_and_serves_plain_numba_code():
    assert pickle.loads(pickle.dumps(later)) is later
    assert numba.njit(lambda: exponential(1, 2))() == exponential(1, 2)


@pytest.mark.slow
@pytest.mark.parametrize("terminal", [True, False])
def test_progress_says_compiling_in_place_of_a_percentage(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := io.StringIO())
    monkeypatch.setattr(screen, "isatty", lambda: terminal)
    monkeypatch.setattr(os, "environ", {"TERM": "xterm"})
    monkeypatch.setattr(console, "_QUIET_S", 0.01)
    monkeypatch.setattr(console, "_LOG_EVERY_S", 0.05)

    def shown_until(text):
        deadline_s = time.monotonic() + 30
        while text not in screen.getvalue() and time.monotonic() < deadline_s:
            time.sleep(0.01)
        return screen.getvalue()

    with console.Display(shown=True) as display, contextlib.ExitStack() as bar:
        with event.trigger_event("numba:compile"):
            bar.enter_context(display.bar("town", lambda: 0.25))
            early = shown_until("town: compiling")
        assert "25%" in shown_until("25%")
    assert early.count("Compiling the simulator") == 1
    assert "town: compiling" in early
    assert "%" not in early
