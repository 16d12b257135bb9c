"""Steps that the transcripts of SCPI instruments share."""

KEYSIGHT_34970A = (b"*IDN?\n", b"HEWLETT-PACKARD,34970A,0,13-2-2\r\n")
KEITHLEY_2700 = (b"*IDN?\n", b"KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  \r")


def silent(*commands):
    return [(command + b"\n",) for command in commands]


def checked(*commands, error=b'+0,"No error"\r\n'):
    return [*silent(b"*CLS", *commands), (b"SYST:ERR?\n", error)]
