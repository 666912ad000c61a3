"""A server of Terrarium tiles on loopback, whose geometry comes from pyproj."""

import io
import threading
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from PIL import Image
from pyproj import Transformer

HALF_WORLD_M = 20037508.342789244


def tile_png(height_m, z, x, y):
    along = (np.arange(256) + 0.5) / 256
    east_m, south_m = (((first + along) / 2**z * 2 - 1) * HALF_WORLD_M for first in (x, y))
    longitude, latitude = Transformer.from_crs(3857, 4326, always_xy=True).transform(east_m, -south_m)
    code = np.rint((height_m(*np.meshgrid(longitude, latitude)) + 32768) * 256).astype(int)
    file = io.BytesIO()
    colours = np.dstack([code >> 16, code >> 8 & 255, code & 255]).astype("u1")
    Image.fromarray(colours).save(file, "PNG", compress_level=1)
    return file.getvalue()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        z, x, y = tile = tuple(map(int, self.path.removesuffix(".png").split("/")[1:]))
        self.server.asked[tile] += 1
        fault = (
            self.server.fault(tile, self.server.asked[tile]) if 0 <= min(x, y) <= max(x, y) < 2**z else 404
        )
        if isinstance(fault, int):
            return self.send_error(fault)
        whole = fault if isinstance(fault, bytes) else tile_png(self.server.height_m, *tile)
        sent = whole[: len(whole) // 2] if fault in ("cut", "dropped") else whole
        self.send_response(200)
        self.send_header("Content-Length", str(len(whole if fault == "dropped" else sent)))
        self.end_headers()
        self.wfile.write(sent)

    def log_message(self, *_):
        pass


@contextmanager
def serving(height_m):
    """Set the server's `fault(tile, attempt)` to give a status, other content, "cut" or "dropped"."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.height_m, server.asked, server.fault = height_m, Counter(), lambda *_: None
        server.url = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
