"""Protocols as a user would write them."""


class Aloha:
    def run(self, radio):
        while True:
            message = yield radio.next_message()
            yield radio.send(message, (yield radio.pick_channel(message)))


class Erratic:
    def run(self, radio):
        while True:
            message = yield radio.next_message()
            for _ in range(radio.rng.integers(4)):
                radio.spreading_factor = int(radio.rng.integers(7, 11))
                channel_hz = yield radio.pick_channel(message)
                yield radio.sense(channel_hz, radio.rng.choice([0, 0.02]))
                yield radio.send(message, channel_hz)
                yield radio.rng.choice([radio.sleep, radio.listen])(radio.rng.uniform(0, 2.5))
