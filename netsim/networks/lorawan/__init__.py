"""LoRaWAN: end devices, gateways and the network server, on a medium in continuous time.

Events of one instant run in the order in which they were scheduled. Only two frames that start in the same
nanosecond and want the last demodulator, or end in it and want the same downlink slot, depend on that.
"""
