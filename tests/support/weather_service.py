"""A stand-in for the National Weather Service, on loopback, with invented weather."""

import json
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

from tests.support.live import central


def grid_forecast(first_day, fahrenheit, updated=None):
    """In the service's layout. Each gas day is 6°F over its mean for 12 hours, and then under."""
    start = central(f"{first_day} 09:00")
    values = [
        {
            "validTime": f"{(start + timedelta(days=day, hours=hours)).isoformat()}/PT12H",
            "value": None if mean is None else (mean + swing - 32) / 1.8,
        }
        for day, mean in enumerate(fahrenheit)
        for hours, swing in ((0, 6), (12, -6))
    ]
    properties = {
        "updateTime": (updated or start).isoformat(),
        "temperature": {"uom": "wmoUnit:degC", "values": values},
    }
    return json.dumps({"type": "Feature", "properties": properties}).encode()


class WeatherService:
    """It gives `status` and `body`. `asked` has the path and user agent of each request."""

    def __init__(self):
        self.status, self.body, self.asked = 200, b"", []
        service = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                service.asked.append((self.path, self.headers["user-agent"]))
                self.send_response(service.status)
                self.end_headers()
                self.wfile.write(service.body)

            def log_message(self, *_):
                pass

        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()
