"""Text in any encoding, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator

from tasks.ingest.reader.content import Content
from tasks.ingest.reader.limits import MAX_LINE_BYTES, MB, long_line
from watchbill.errors import InputError

BLOCK_BYTES = 8 * MB
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257)]
_LINE_END = re.compile(rb"[\r\n]")


def code_page_for(texts: Iterable[str]) -> str:
    """The first Windows code page that can spell what the settings look for."""
    text = "".join(texts)
    fitting = (page for page in _CODE_PAGES if text.encode(page, "replace").decode(page) == text)
    return next(fitting, _CODE_PAGES[0])


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, where a byte-order mark or the zero bytes in a file's start show it."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # In UTF-16, every other byte of digits and Latin letters is zero.
    odd_zeros, even_zeros = start[1::2].count(0), start[::2].count(0)
    fewer, more = sorted((odd_zeros, even_zeros))
    if more > len(start) / 8 and fewer < more / 8:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def blocks(content: Content, code_page: str, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    """A file's text in UTF-8, as blocks of whole lines of about `size` bytes.

    Only the last block may lack a line end. `code_page` reads the lines that are not UTF-8.
    """
    chunks = content.chunks(size)
    if wide := wide_encoding(content.start()):
        chunks = (text.encode() for text in codecs.iterdecode(chunks, wide))
    rest = b""  # the start of a line that the next chunk ends
    for number, chunk in enumerate(chunks):
        data = chunk.removeprefix(codecs.BOM_UTF8) if number == 0 else rest + chunk
        last_lf = data.rfind(b"\n")
        last_cr = data.rfind(b"\r", last_lf + 1, -1)  # one at the very end may be half of a CRLF
        cut = max(last_lf, last_cr) + 1
        _check_lines(data)
        rest = data[cut:]
        if cut:
            yield _as_utf8(data[:cut], code_page)
    if rest.endswith(b"\0\0"):
        raise _half_copied()
    if rest := rest.rstrip(b"\x1a\0"):  # the end marks of DOS and C
        yield _as_utf8(rest, code_page)


def cut_short(line: int) -> InputError:
    """The error for a file that ends in the middle of `line`."""
    return InputError(
        f"It ends in the middle of line {line}, so it is cut short or still being written. Export "
        "or copy it again, or remove that line if the rest is whole."
    )


def _half_copied() -> InputError:
    """The error for a file with a run of zero bytes, as an unfinished copy leaves."""
    return InputError(
        "Part of it is blank bytes, so it is cut short or half copied. Copy it again."
    )


def _check_lines(data: bytes) -> None:
    """Refuses text with a long run of zero bytes, or with a line over the limit."""
    if b"\0" in data and b"\0" * 512 in data:
        raise _half_copied()
    step = MAX_LINE_BYTES // 2  # a line past the limit covers one of these stretches
    for start in range(0, len(data) - step + 1, step):
        if not _LINE_END.search(data, start, start + step):
            if max(map(len, data.splitlines())) > MAX_LINE_BYTES:
                raise long_line()
            return


def _as_utf8(data: bytes, code_page: str) -> bytes:
    """Text in UTF-8. It goes line by line, since one file may mix UTF-8 with a code page."""
    if _is_utf8(data):
        return data
    lines = data.splitlines(keepends=True)
    return b"".join(line if _is_utf8(line) else _mend_line(line, code_page) for line in lines)


def _mend_line(line: bytes, code_page: str) -> bytes:
    """Makes UTF-8 of a line that is not, by dropping its bad bytes or reading it in `code_page`.

    A field cut to length can leave half a letter in a line that is otherwise UTF-8. That is taken
    to be so where the line has more sound letters beyond ASCII than bad bytes.
    """
    sound = line.decode(errors="ignore")
    letters_beyond_ascii = len(sound) - len(sound.encode("ascii", errors="ignore"))
    bad_bytes = len(line) - len(sound.encode())
    if letters_beyond_ascii > bad_bytes:
        return sound.encode()
    return line.decode(code_page, errors="replace").encode()


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False
