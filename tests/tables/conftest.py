import pytest

from daq.tables import TableOptions, read_table


@pytest.fixture
def read(tmp_path):
    def read(content, expect=(), **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
        return read_table(path, TableOptions(**options), expect)

    return read


@pytest.fixture
def readings(read):
    """A column in `unit`, as a command takes it, with its table. Without a name it is the one column of values."""

    def readings(content, column=None, unit=None, **options):
        table = read(content, [column] if column else [], **options)
        name, *others = [column] if column else table.measured_columns or table.columns
        if others:
            raise table.refusal("choose the column")
        return table.read(lambda: table.numbers(name, unit)), table

    return readings
