"""Answers that are compressed once, and not sent again to a browser that has them."""

import gzip
import zlib

from fastapi import Request, Response


class Packed:
    def __init__(self, data: bytes, media_type: str = "application/octet-stream") -> None:
        self._gzipped = gzip.compress(data, compresslevel=1)
        self._etag = f'"{len(data)}-{zlib.crc32(data)}"'
        self._media_type = media_type

    def answer(self, request: Request, cache_control: str = "private, no-cache") -> Response:
        headers = {"ETag": self._etag, "Cache-Control": cache_control, "Vary": "Accept-Encoding"}
        if request.headers.get("if-none-match") == self._etag:
            return Response(status_code=304, headers=headers)
        if "gzip" in request.headers.get("accept-encoding", ""):
            body, headers = self._gzipped, headers | {"Content-Encoding": "gzip"}
        else:
            body = gzip.decompress(self._gzipped)
        return Response(body, headers=headers, media_type=self._media_type)
