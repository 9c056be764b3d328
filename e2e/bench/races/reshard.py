"""From three shards to four: Skerry reshards, and the peer reindexes."""

import time

from ..kit import ingest
from ..kit.answers import expect
from ..kit.corpora import Corpus
from ..kit.model import SKERRY, Row, Side, progress
from ..options import Options

COPY = "race-copy"
SHARDS_BEFORE, SHARDS_AFTER = 3, 4


def create(side: Side, index: str, corpus: Corpus, own: dict[str, int]) -> None:
    settings = {**ingest.SETTINGS, **own}
    side.link.call("PUT", f"/{index}", {"settings": settings, "mappings": corpus.mappings})


def change(side: Side, corpus: Corpus) -> str:
    """Return the index that has the new shards."""
    if side.name == SKERRY:
        side.patient.call("POST", f"/{corpus.index}/_reshard", {"number_of_shards": SHARDS_AFTER})
        return corpus.index
    own = {"index.number_of_shards": SHARDS_AFTER, "index.refresh_interval": -1}
    create(side, COPY, corpus, own)
    body = {"source": {"index": corpus.index}, "dest": {"index": COPY}}
    side.patient.call("POST", "/_reindex?slices=auto&refresh=true", body)
    return COPY


def measure(sides: list[Side], corpus: Corpus) -> Row:
    row = Row("reshard", corpus.name)
    progress(f"loading {corpus.docs} documents of {corpus.name}")
    for side in sides:
        with row.guard(side):
            create(side, corpus.index, corpus, {"index.number_of_shards": SHARDS_BEFORE})
            ingest.pour(side.urls, corpus.index, corpus, corpus.batches)
            side.patient.call("POST", f"/{corpus.index}/_flush")
            side.meter.settle()
            start, cpu = time.perf_counter(), side.meter.cpu()
            index = change(side, corpus)
            row.put("reshard_s", side, time.perf_counter() - start)
            counted = side.link.call("GET", f"/{index}/_count")
            expect("documents", corpus.docs, counted["count"])
            expect("shards", SHARDS_AFTER, counted["_shards"]["successful"])
            side.meter.settle()
            row.put("reshard_cpu_s", side, side.meter.cpu() - cpu)
            for name in (corpus.index, COPY):
                side.link.drop_index(name)
    return row


def run(sides: list[Side], data: list[Corpus], _: Options) -> list[Row]:
    return [measure(sides, corpus) for corpus in data]
