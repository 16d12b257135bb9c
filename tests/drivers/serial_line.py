"""A serial line between two ports whose settings may differ, simulated bit by bit."""

from functools import lru_cache

from simulators.links.memory import connect


def _parity(bits, settings):
    return [] if settings.parity == "none" else [(sum(bits) + (settings.parity == "odd")) % 2]


@lru_cache(maxsize=4096)
def carried(data, sender, receiver):
    """What the receiver makes of bytes sent without a gap. It samples in the middle of each of its own bits.

    A port with parity gives NUL for a bad byte; one without passes it on.
    """
    if sender.in_short() == receiver.in_short():
        return data if sender.data_bits == 8 else bytes(byte & 127 for byte in data)
    levels = []
    for byte in data:
        bits = [byte >> n & 1 for n in range(sender.data_bits)]
        levels += [0, *bits, *_parity(bits, sender), *[1] * int(sender.stop_bits)]
    step, count = sender.baud_rate / receiver.baud_rate, receiver.data_bits + (receiver.parity != "none")
    received, start = bytearray(), 0
    while start < len(levels):
        if levels[start] or (start and not levels[start - 1]):
            start += 1
            continue
        places = [int(start + (n + 0.5) * step) for n in range(count + 2)]
        first, *bits, stop = [levels[place] if place < len(levels) else 1 for place in places]
        if first:  # too short for a start bit
            start += 1
            continue
        word, parity = bits[: receiver.data_bits], bits[receiver.data_bits :]
        good = parity == _parity(word, receiver) and (stop or not parity)
        received.append(sum(bit << n for n, bit in enumerate(word)) if good else 0)
        start = places[-1] + 1
    return bytes(received)


class SerialLine:
    def __init__(self, device, its_settings, our_settings, sent):
        self._end, self._its, self._ours, self._sent = connect(device), its_settings, our_settings, sent
        self.close = self._end.close

    def write(self, data):
        self._sent.append(data)
        self._end.write(carried(data, self._ours, self._its))

    def read(self, timeout):
        return carried(self._end.read(timeout), self._its, self._ours)
