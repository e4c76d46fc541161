"""The validation scores of a run, as CSV and as TensorBoard events."""

import csv
import io
import struct
from collections.abc import Sequence
from typing import TypedDict

CSV_FILE = "log.csv"
EVENTS_FILE = "events.out.tfevents.hubenv"


class Row(TypedDict):
    """One checkpoint. Figures are sums over the held-out episodes."""

    step: int
    seconds: float
    cost: float
    regret: float | None
    captured: float | None
    unserved_kwh: float


def as_csv(rows: Sequence[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(Row.__annotations__), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def as_events(rows: Sequence[Row], split: str, started: float) -> bytes:
    """An event file. A further row only adds to its end.

    tensorboardX's `SummaryWriter` works on a thread, where a full disk goes unreported, and its
    `RecordWriter` can only overwrite a path, which a running TensorBoard would not follow.
    """
    from tensorboardX.proto.event_pb2 import Event
    from tensorboardX.record_writer import masked_crc32c

    events = [Event(wall_time=started, file_version="brain.Event:2")]
    for row in rows:
        events.append(Event(wall_time=started + row["seconds"], step=row["step"]))
        for name, value in row.items():
            if name not in ("step", "seconds") and value is not None:
                events[-1].summary.value.add(tag=f"{split}/{name}", simple_value=value)
    records = [event.SerializeToString() for event in events]
    return b"".join(
        part + struct.pack("<I", masked_crc32c(part))
        for record in records
        for part in (struct.pack("<Q", len(record)), record)
    )
