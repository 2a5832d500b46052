"""Opening what a feed sent: unzipping it, and telling XML from tables."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from nextleg.errors import InputError

_LEADING = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"


@contextmanager
def unzipping(body: bytes, name: str) -> Iterator[io.BufferedIOBase]:
    try:
        stream = io.BytesIO(body)
        yield gzip.GzipFile(fileobj=stream) if body.startswith(b"\x1f\x8b") else stream
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name}: damaged gzip data ({error})") from None


def unzip(body: bytes, name: str, max_bytes: int) -> bytes:
    chunks, size = [], 0
    with unzipping(body, name) as stream:
        while chunk := stream.read(1 << 20):
            if (size := size + len(chunk)) > max_bytes:
                raise InputError(f"{name}: holds more than max_bytes, which is {max_bytes:,}")
            chunks.append(chunk)
    return b"".join(chunks)


def first_character(body: bytes, name: str) -> bytes:
    with unzipping(body, name) as stream:
        return stream.read(1000).lstrip(_LEADING)[:1]
