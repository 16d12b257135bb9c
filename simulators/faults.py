"""Faults that any simulated instrument can suffer, and what they do to a reply's bytes."""

from dataclasses import dataclass
from random import Random

FAULTS = ("silence", "late", "cut", "split", "junk", "disconnect", "restart")
"""Every driver must notice these."""

DAMAGE = ("flip", "lose")
"""One bit of a reply is flipped, or one byte is lost. Not every protocol can notice that."""

KINDS = FAULTS + DAMAGE

DEFAULT_SECONDS = {"late": 120.0, "split": 0.05}
"""A late reply comes after every driver's default timeout."""

_NOISE = bytes(byte for byte in range(256) if byte not in b"\r\n")


def flipped(reply: bytes, bit: int) -> bytes:
    index = bit // 8
    return reply[:index] + bytes([reply[index] ^ 1 << bit % 8]) + reply[index + 1 :]


def without(reply: bytes, index: int) -> bytes:
    return reply[:index] + reply[index + 1 :]


@dataclass(slots=True)
class Fault:
    kind: str
    after: int
    """Good replies still to come before it."""
    seconds: float
    random: Random

    def head(self, reply: bytes) -> bytes:
        """The start of a reply, short of its ending."""
        return reply[: self.random.randint(1, max(1, len(reply) - 2))] if len(reply) > 1 else b""

    def flip(self, reply: bytes) -> bytes:
        return flipped(reply, self.random.randrange(8 * len(reply))) if reply else reply

    def lose(self, reply: bytes) -> bytes:
        return without(reply, self.random.randrange(len(reply))) if reply else reply

    def garble(self, reply: bytes) -> bytes:
        """Line noise before a reply, inside it, or in its place.

        The noise has a byte with the high bit set, which no text protocol takes for a digit.
        """
        noise = bytearray(self.random.choices(_NOISE, k=self.random.randint(1, 12)))
        noise[self.random.randrange(len(noise))] |= 0x80
        head = self.head(reply)
        ending = reply[len(reply.rstrip(b"\r\n")) :]
        return self.random.choice([bytes(noise) + reply, head + noise + reply[len(head) :], bytes(noise) + ending])
