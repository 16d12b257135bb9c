"""Faults that any simulated instrument can suffer, and what they do to a reply's bytes."""

from dataclasses import dataclass
from random import Random

FAULTS = ("silence", "late", "cut", "split", "junk", "disconnect", "restart")

DEFAULT_SECONDS = {"late": 120.0, "split": 0.05}
"""A late reply comes after every driver's default timeout."""

_NOISE = bytes(byte for byte in range(256) if byte not in b"\r\n")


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

    def garble(self, reply: bytes) -> bytes:
        """Line noise before a reply, inside it, or in its place.

        The noise has a byte with the high bit set. One digit turned into another is not simulated: without a
        checksum no driver can see it.
        """
        noise = bytearray(self.random.choices(_NOISE, k=self.random.randint(1, 12)))
        noise[self.random.randrange(len(noise))] |= 0x80
        head = self.head(reply)
        ending = reply[len(reply.rstrip(b"\r\n")) :]
        return self.random.choice([bytes(noise) + reply, head + noise + reply[len(head) :], bytes(noise) + ending])
