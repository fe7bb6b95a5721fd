"""LoRa nodes whose protocols are plain generator functions."""

from support import device

CHANNEL_HZ = 868_100_000
ONE_CHANNEL = {"channels": ["868.1 MHz"], "duty_cycle": "none"}
SYMBOL_S = 0.001024
"""At SF7."""
AIRTIME_S = 0.041216
"""12 B at SF7, by Semtech's formula: 12.25 + 28 symbols."""


def protocol(run):
    """A protocol whose `run` is a generator function of the radio."""
    return type("Mine", (), {"run": staticmethod(run)})


def node(run, x_m=100, traffic=(), **keys):
    """A group of one that runs a generator function."""
    return device(
        list(traffic) if isinstance(traffic, tuple) else traffic, x_m, protocol=protocol(run), **keys
    )


def talker(frame, *times_s, x_m=100, **keys):
    """A node that sends a frame at some times."""
    return node(talking(frame, *times_s), x_m, **keys)


def talking(frame, *times_s):
    def run(radio):
        for time_s in times_s:
            yield radio.sleep_until(time_s)
            yield radio.transmit(frame, CHANNEL_HZ)

    return run


def listening(heard, from_s=0.0):
    """A function that adds the time and the frame to a list for all that its node decodes."""

    def run(radio):
        yield radio.sleep_until(from_s)
        while True:
            frame = yield radio.receive(CHANNEL_HZ)
            heard.append((radio.now_s, frame))

    return run


def data_of(heard):
    return [frame.data for _, frame in heard]
