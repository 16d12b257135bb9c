"""Tables as people save them: spreadsheets, and text in any usual encoding, delimiter and number style."""

from daq.tables.options import TableOptions
from daq.tables.reader import read_table
from daq.tables.table import Table

__all__ = ["Table", "TableOptions", "read_table"]
