"""Clients that nominate over loopback. They write HTTP by hand, to leave the CPU to the server."""

import asyncio
import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date

from balancing.gasday import DAY

MOST_SECONDS = 90
_MOST_EACH = 1_000
_PATIENCE_SECONDS = 30


@dataclass(frozen=True)
class Scheduler:
    group: str
    token: str


@dataclass
class Rush:
    seconds: float = 0
    waits: list[float] = field(default_factory=list)
    accepted: dict[int, int] = field(default_factory=dict)  # id: Dth
    failures: list[str] = field(default_factory=list)

    def wait_ms(self, percentile: int) -> float:
        return sorted(self.waits)[(len(self.waits) - 1) * percentile // 100] * 1000


def rush(
    port: int,
    schedulers: Sequence[Scheduler],
    first_day: date,
    per_second: int | None,
    is_over: Callable[[], bool],
    keyed: bool = True,
) -> Rush:
    """Nominate at a pace, or flat out, until it `is_over`, within a bounded count and time.

    At a pace, each wait counts from when its nomination was due, so a backlog shows.
    """
    result, began = Rush(), time.perf_counter()

    async def client(place: int, scheduler: Scheduler) -> None:
        streams = await asyncio.open_connection("127.0.0.1", port)
        try:
            for count in range(_MOST_EACH):
                number, due = count * len(schedulers) + place, time.perf_counter()
                if per_second:
                    due = began + number / per_second
                    await asyncio.sleep(due - time.perf_counter())
                gone = time.perf_counter() - began
                if count and (gone > MOST_SECONDS or is_over()):
                    break
                key = f"Idempotency-Key: {began}-{number}\r\n" if keyed else ""
                request = _request(scheduler, first_day + count % 28 * DAY, number + 1, key)
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    status, body = await _exchange(*streams, request)
                result.waits.append(time.perf_counter() - due)
                result.seconds = time.perf_counter() - began
                if status == 201:
                    result.accepted[json.loads(body)["id"]] = number + 1
                else:
                    result.failures.append(f"{status} {body.decode()}")
        except (OSError, asyncio.IncompleteReadError) as error:
            result.failures.append(repr(error))
        finally:
            streams[1].close()

    async def everyone() -> None:
        await asyncio.gather(*(client(*each) for each in enumerate(schedulers)))

    asyncio.run(everyone())
    return result


def _request(scheduler: Scheduler, day: date, dth: int, key: str) -> bytes:
    body = json.dumps({"group": scheduler.group, "gas_day": str(day), "point": "PEPL", "dth": dth})
    return (
        "POST /api/v1/nominations HTTP/1.1\r\nHost: 127.0.0.1\r\n"
        f"Authorization: Bearer {scheduler.token}\r\n{key}"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    ).encode()


async def _exchange(
    reader: asyncio.StreamReader, writer: asyncio.StreamWriter, request: bytes
) -> tuple[int, bytes]:
    writer.write(request)
    head = (await reader.readuntil(b"\r\n\r\n")).lower()
    length = int(head.partition(b"content-length:")[2].partition(b"\r\n")[0])
    return int(head.split()[1]), await reader.readexactly(length)
