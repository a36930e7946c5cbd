"""The most that is read. Each is far above real use, so as to refuse a wrong file quickly."""

from watchbill.errors import InputError

MB = 1 << 20
MAX_BYTES = 20_480 * MB  # of a file, packed or unpacked
MAX_BYTES_AT_ONCE = 1024 * MB  # of what cannot be streamed, such as a workbook
MAX_PACKING = 200  # logs shrink 5 to 30 times
MAX_LINE_BYTES = MB
MAX_COLUMNS = 2_000
MAX_SHEET_CELLS = 50_000_000

_ANY_PACKING_BELOW = 64 * MB


def check_size(size: int, packed: int, most: int = MAX_BYTES) -> None:
    """Refuses `size` bytes if that is over `most`, or suspiciously many for `packed` on disk."""
    if size > most:
        raise InputError(
            f"It holds over {most // MB // 1024} GB, which is the limit for such a file. Export it "
            "as CSV in parts, such as a file a month."
        )
    if size > max(_ANY_PACKING_BELOW, MAX_PACKING * packed):
        raise InputError(
            f"It unpacks to over {MAX_PACKING} times its size, which is the limit. If it is a log, "
            "unpack it yourself."
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"It has {count:,} columns, over the limit of {MAX_COLUMNS:,}. Export fewer."
        )


def long_line() -> InputError:
    """The error for a line that is too long to be a row."""
    return InputError(
        f"It has a line of over {MAX_LINE_BYTES // MB} MB, which is the limit. Check that it is a "
        "table with one row on each line."
    )
