"""A table that is fitted at one spreading factor, run by the simulator at the others, against the board's truth."""

import dataclasses

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from profiling.boards import Board, profiled, simulated_c, ticks

pytestmark = pytest.mark.slow

BOARDS = {
    "plain": Board(),
    "no work": Board(before=(), after=()),
    "fixed symbols": Board(symbols=8),
    "awake in the waits": Board(wait_a=0.004, before=((0.004, 0.1),)),
    "standby in the waits": Board(wait_a=0.0006),
    "an LED across the transmission's end": Board(led=(0.011, 0.03, 0.15)),
    "an LED in the wait": Board(led=(0.011, 0.4, 0.3), wait_a=0.002),
    "a sensor that draws more than the radio": Board(before=((0.09, 0.2), (0.005, 0.05))),
    "work at nearly the transmitter's current": Board(before=((0.038, 0.3),)),
    "work at a higher current right up to the transmission": Board(before=((0.1, 0.3),)),
    "an LED that lights as the transmission starts": Board(led=(0.011, 0, 0.0225)),
    "a sensor that warms up in sleep": Board(before=((0.005, 0.02), (0, 3), (0.008, 0.1))),
    "RX1 after 5 s": Board(delay_s=5, wait_a=0.001),
    "RX1 after 3 s": Board(delay_s=3),
}


@pytest.mark.parametrize("fitted_sf", [7, 9, 12])
@pytest.mark.parametrize("name", BOARDS)
def test_the_table_holds_at_other_spreading_factors(name, fitted_sf):
    board = BOARDS[name]
    summary = profiled(board.trace({8.0003: fitted_sf}, 30, noise=0.01))
    assert [event["kind"] for event in summary["events"]] == ["message"]
    for sf in 7, 10, 12:
        spent_c = simulated_c(summary, sf, rx1_delay=f"{board.delay_s} s")
        assert spent_c == pytest.approx(board.charge_c(sf), rel=0.03)


def test_the_charges_that_are_printed_by_spreading_factor_are_the_simulator_s():
    summary = profiled(Board(wait_a=0.002, led=(0.01, 0.02, 0.1)).trace({5: 9}, 20), payload_bytes=12)
    for sf in range(7, 13):
        assert summary["message"]["table_by_sf_c"][f"SF{sf}"] == pytest.approx(
            simulated_c(summary, sf), rel=1e-3
        )


@pytest.mark.parametrize("wait_a", [0, 0.004])
def test_a_board_with_one_window_is_not_charged_for_a_second_one_or_its_wait(wait_a):
    board = Board(windows=1, wait_a=wait_a)
    summary = profiled(board.trace({5: 8}, 20, noise=0.01))
    assert "rx2_window" in summary["assumed"]
    for sf in 8, 11:
        assert simulated_c(summary, sf) == pytest.approx(board.charge_c(sf), rel=0.02)


def test_a_board_without_windows_needs_the_user_s_word():
    board = Board(windows=0)
    trace = board.trace({5: 9}, 20)
    assert not profiled(trace)["radio_found"]
    assert simulated_c(profiled(trace, spreading_factor=9), 12) == pytest.approx(board.charge_c(12), rel=0.01)


def test_a_load_is_counted_once_though_it_also_falls_within_the_messages():
    board = Board()
    summary = profiled(board.trace({10: 7, 40: 7, 70: 7}, 100, ticks(0.5, 100, 0.008, 0.02), noise=0.01))
    load_c = simulated_c(summary, 7, messages=0)
    assert load_c == pytest.approx(30 / 0.5 * 0.008 * 0.02, rel=0.01)
    assert simulated_c(summary, 7) - load_c == pytest.approx(board.charge_c(7), rel=0.03)


def test_messages_at_every_spreading_factor_leave_nothing_of_the_windows_to_assume():
    board = Board(symbols=20, payload_bytes=5)
    summary = profiled(
        board.trace({15.0 * n + 2: sf for n, sf in enumerate(range(7, 13))}, 100), payload_bytes=5
    )
    assert summary["assumed"] == ["voltage"]
    for sf in 7, 12:
        assert simulated_c(summary, sf, 5) == pytest.approx(board.charge_c(sf), rel=0.01)


work = st.lists(st.tuples(st.floats(0.001, 0.014), st.floats(0.01, 0.8)), max_size=4).map(tuple)
boards = st.builds(
    Board,
    sleep_a=st.floats(1e-6, 1e-4),
    tx_a=st.floats(0.03, 0.13),
    rx_a=st.floats(0.0046, 0.012),
    wait_a=st.sampled_from([0, 0.0008, 0.003]),
    before=work,
    after=work,
    payload_bytes=st.integers(1, 51),
)


@settings(max_examples=60)
@given(boards, st.integers(7, 12), st.integers(7, 12), st.floats(3, 4), st.sampled_from([1000, 4000, 20_000]))
def test_any_board_s_table_predicts_another_trace_of_it(board, fitted_sf, other_sf, start_s, rate_hz):
    # Work that follows RX2 at the receiver's own current cannot be told from it, so the board pauses.
    board = dataclasses.replace(board, after=((0, 0.03), *board.after))
    trace = board.trace({start_s: fitted_sf}, 20, rate_hz=rate_hz, noise=0.02, noise_a=1e-6)
    summary = profiled(trace, spreading_factor=fitted_sf)
    other = board.trace({start_s: other_sf}, 20)
    spent_c = simulated_c(summary, other_sf, board.payload_bytes, span_s=20) + summary["sleep_a"] * 20
    assert spent_c == pytest.approx(other.currents_a[:-1].sum() / 1000, rel=0.03)
