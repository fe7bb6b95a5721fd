"""The buffer through which every kind's trace streams to disk."""

import numpy as np
import pandas as pd
import pytest

from netsim.engine.records.trace import Trace


class Numbers(Trace):
    def columns(self, rows):
        return {"n": rows["n"]}


@pytest.mark.parametrize("seed", range(5))
def test_rows_come_out_in_order_however_they_were_batched(tmp_path, seed):
    rng, record, count = np.random.default_rng(seed), np.dtype([("n", "i8")]), 0
    trace = Numbers(tmp_path, np.zeros(7, record), ["trace.parquet"])
    for size in rng.integers(0, 20, 10 * seed):
        trace.extend(np.arange(count, count + size).astype(record))
        trace.append((count + size,))
        count += size + 1
        if size % 5 == 0:
            (branch := tmp_path / f"{count}").mkdir()
            with trace.branched(branch):
                trace.append((-1,))
                trace.close()
            assert pd.read_parquet(branch / "trace.parquet").n.tolist() == [*range(count), -1]
    trace.close()
    assert pd.read_parquet(tmp_path / "trace.parquet").n.tolist() == list(range(count))
