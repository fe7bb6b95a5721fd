"""Measurement of CPU time, apart from what numba spends on compiling or loading kernels."""

import time

from netsim.models.jit.activity import compiler_cpu_s


class Stopwatch:
    """Adds up the CPU time spent inside `with`, less the compiler's."""

    def __init__(self) -> None:
        self.cpu_s = 0.0
        self.running = False
        self._since_s = 0.0

    def __enter__(self) -> None:
        self._since_s = time.process_time() - compiler_cpu_s()
        self.running = True

    def __exit__(self, *_: object) -> None:
        self.running = False
        self.cpu_s += time.process_time() - compiler_cpu_s() - self._since_s
