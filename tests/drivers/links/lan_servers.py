"""A VXI-11 server, a HiSLIP server and a Prologix adapter on loopback, each in front of counting meters.

They follow the message layouts that pyvisa-py sends, and have only what one client needs.
"""

import re
import select
import socket
import socketserver
import struct
import threading
import time


class Meter:
    """Answers its nth `READ?` with n, and keeps each reply until it is read."""

    def __init__(self, first=1, delays=(), ends_with_eoi=True, takes_clear=True):
        self.count, self.delays, self.ends_with_eoi, self.takes_clear = first, dict(delays), ends_with_eoi, takes_clear
        self.replies, self.commands, self.clears, self.empty_reads = [], [], 0, 0

    def write(self, command):
        self.commands.append(command)
        if command.strip() == b"READ?":
            self.replies.append((time.monotonic() + self.delays.get(self.count, 0), b"%d.0\n" % self.count))
            self.count += 1
        elif command.strip() == b"*IDN?":
            self.replies.append((0, b"ACME,M1,007,1.2\n"))

    def read(self, seconds):
        wait = self.replies[0][0] - time.monotonic() if self.replies else seconds + 1
        time.sleep(max(0, min(wait, seconds)))
        self.empty_reads += wait > seconds
        return self.replies.pop(0)[1] if wait <= seconds else b""

    def clear(self):
        self.clears += 1
        if self.takes_clear:
            self.replies.clear()
        return self.takes_clear


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, *meters):
        self.meters, self.meter, self.connections = meters, meters[0], 0
        super().__init__(("127.0.0.1", 0), None)
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, connection, _):
        self.connections += 1
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            with connection.makefile("rb", buffering=0) as stream:
                self.talk(connection, stream)
        except (OSError, struct.error):
            pass


def _exactly(connection, count):
    return connection.recv(count, socket.MSG_WAITALL) if count else b""


def _opaque(data):
    return struct.pack(">I", len(data)) + data + bytes(-len(data) % 4)


class Vxi11(_Server):
    calls_during_a_read = 0

    def address(self):
        return f"TCPIP::127.0.0.1,{self.port}::inst0::INSTR"

    def talk(self, connection, _):
        while True:
            call = _exactly(connection, struct.unpack(">I", _exactly(connection, 4))[0] & 0x7FFFFFFF)
            xid, procedure = struct.unpack_from(">I16xI", call)
            reply = struct.pack(">6I", xid, 1, 0, 0, 0, 0) + self._execute(procedure, call[40:])
            self.calls_during_a_read += procedure == 12 and bool(select.select([connection], [], [], 0)[0])
            connection.sendall(struct.pack(">I", 0x80000000 | len(reply)) + reply)

    def _execute(self, procedure, arguments):
        if procedure == 10:  # create_link
            return struct.pack(">4I", 0, 1, 0, 4096)
        if procedure == 11:  # device_write
            (length,) = struct.unpack_from(">I", arguments, 16)
            self.meter.write(arguments[20 : 20 + length])
            return struct.pack(">2I", 0, length)
        if procedure == 12:  # device_read
            _, _, timeout, _, flags, character = struct.unpack(">6I", arguments)
            end, data = time.monotonic() + timeout / 1000, self.meter.read(timeout / 1000)
            reason = 4 * self.meter.ends_with_eoi + 2 * bool(flags & 128 and data[-1:] == bytes([character]))
            if data and reason:
                return struct.pack(">2I", 0, reason) + _opaque(data)
            time.sleep(max(0, end - time.monotonic()))
            return struct.pack(">2I", 15, 0) + _opaque(data)
        return struct.pack(">I", 8 if procedure == 15 and not self.meter.clear() else 0)


class Hislip(_Server):
    """It prefers overlapped mode."""

    def address(self):
        return f"TCPIP::127.0.0.1::hislip0,{self.port}::INSTR"

    def talk(self, connection, _):
        def send(kind, control=0, parameter=0, payload=b""):
            connection.sendall(struct.pack("!2sBBIQ", b"HS", kind, control, parameter, len(payload)) + payload)

        asked = []
        while True:
            while asked and not select.select([connection], [], [], 0)[0]:
                if data := self.meter.read(0.01):
                    send(7, 0, asked.pop(0), data)
            _, kind, _, parameter, length = struct.unpack("!2sBBIQ", _exactly(connection, 16))
            payload = _exactly(connection, length)
            if kind == 0:  # Initialize: a session has an output queue of its own
                self.meter.replies.clear()
                send(1, 1, 0x0100_0001)
            elif kind == 7:  # DataEnd
                self.meter.write(payload)
                asked += [parameter] * payload.strip().endswith(b"?")
            elif kind == 8:  # DeviceClearComplete
                self.meter.clear()
                self.meter.replies.clear()
                asked.clear()
                send(9)
            else:  # AsyncInitialize, AsyncMaxMsgSize, AsyncDeviceClear
                send({17: 18, 15: 16, 19: 23}[kind], payload=payload)


class Prologix(_Server):
    """Its meters are at GPIB addresses 5 and up. The last of them is selected, as another program left it."""

    def address(self, gpib=5):
        return f"PRLGX-TCPIP::127.0.0.1::{self.port}::{gpib}::INSTR"

    def talk(self, connection, stream):
        settings = {b"addr": 4 + len(self.meters), b"read_tmo_ms": 50, b"eos": 0}
        line = b""
        while byte := stream.read(1):
            if byte not in b"\r\n":
                line += byte + (stream.read(1) if byte == b"\x1b" else b"")
                continue
            meter, (name, _, value) = self.meters[settings[b"addr"] - 5], line[2:].partition(b" ")
            if line and not line.startswith(b"++"):
                ending = (b"\r\n", b"\r", b"\n", b"")[settings[b"eos"]]
                meter.write(re.sub(rb"(?s)\x1b(.)|\+", rb"\1", line) + ending)
            elif name == b"read":
                connection.sendall(meter.read(settings[b"read_tmo_ms"] / 1000))
            elif name == b"clr":
                meter.clear()
            elif name != b"read_tmo_ms" or 1 <= int(value) <= 3000:
                settings[name] = int(value or 0)
            line = b""
