"""What a force merge gives back after overwrites, and what a frozen shard holds."""

import json
import os
import signal
from collections.abc import Callable
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from ..kit.corpora import BATCH_DOCS, Corpus
from ..kit.link import Failed, Link
from ..kit.meter import MIB
from ..options import Options
from ..servers.launch import laid_out
from ..servers.node import PATIENCE, Node
from .figures import Figures, at_rest

SETTINGS = {"index.number_of_shards": 1, "index.number_of_replicas": 0}
FROZEN_DOCS = 1000


def load(link: Link, index: str, corpus: Corpus, docs: int, picks: Callable[[int], bool]) -> None:
    """Index the picked ones of the first documents, each under its number."""
    with corpus.file.open("rb") as file:
        sources = enumerate(islice(file, 1, 2 * docs, 2))
        lines = (b'{"index":{"_id":"%d"}}\n%s' % pair for pair in sources if picks(pair[0]))
        while body := b"".join(islice(lines, BATCH_DOCS)):
            if link.call("POST", f"/{index}/_bulk", body)["errors"]:
                raise Failed(f"a bulk into {index} had errors")


def create(link: Link, index: str, corpus: Corpus, docs: int) -> None:
    link.call("PUT", f"/{index}", {"settings": SETTINGS, "mappings": corpus.mappings})
    load(link, index, corpus, docs, lambda _: True)


def answers(link: Link, index: str, corpus: Corpus) -> list[Any]:
    """The buckets of each keyword field, and the matches of some words in each text field."""
    kinds = {name: field.get("type") for name, field in corpus.mappings["properties"].items()}
    aggs: dict[str, Any] = {
        name: {"terms": {"field": name, "size": 100}} for name in kinds if kinds[name] == "keyword"
    }
    for name in (name for name in kinds if kinds[name] == "text"):
        texts = (str(doc.get(name, ""))[:40] for doc in corpus.sample[:20])
        aggs[name] = {"filters": {"filters": [{"match": {name: text}} for text in texts]}}
    body = {"size": 0, "track_total_hits": True, "aggs": aggs}
    answer = link.call("POST", f"/{index}/_search", body)
    return [answer["hits"]["total"], answer["aggregations"]]


def reclaim(options: Options, product: str, figures: Figures) -> None:
    with laid_out(options, product, 1) as cluster:
        cluster.start_all()
        with closing(Link(cluster.nodes[0].url, PATIENCE)) as link:
            for corpus in options.corpora():
                sizes, found = [], []
                for index, tenths in (("fresh", 0), ("overwritten", 3)):
                    create(link, index, corpus, corpus.docs)
                    link.call("POST", f"/{index}/_flush")
                    if tenths:
                        load(link, index, corpus, corpus.docs, lambda number: number % 10 < 3)
                    link.call("POST", f"/{index}/_forcemerge?max_num_segments=1")
                    stats = link.call("GET", f"/{index}/_stats/store")["_all"]["total"]
                    sizes.append(stats["store"]["size_in_bytes"] / MIB)
                    found.append(json.dumps(answers(link, index, corpus)))
                    link.drop_index(index)
                if found[0] != found[1]:
                    raise Failed(f"the two indices of {corpus.name} answer differently")
                figures[corpus.name] = {"fresh_mib": sizes[0], "size_ratio": sizes[1] / sizes[0]}


def held_files(node: Node) -> int:
    process = Path(f"/proc/{node.pid}")
    names = [os.path.realpath(entry) for entry in (process / "fd").iterdir()]
    return sum("/indices/" in name for name in names + (process / "maps").read_text().split("\n"))


def frozen(options: Options, product: str, figures: Figures) -> None:
    corpus, count = options.one_corpus(FROZEN_DOCS), options.count
    with laid_out(options, product, 1) as cluster:
        (node,) = cluster.nodes
        cluster.start_all()
        memory = []
        for numbers in (range(1), range(1, count + 1)):
            with closing(Link(node.url, PATIENCE)) as link:
                for number in numbers:
                    create(link, f"cold-{number}", corpus, FROZEN_DOCS)
                    link.call("POST", f"/cold-{number}/_freeze")
            node.stop(signal.SIGTERM)
            cluster.start_all()
            node.call("GET", "/_cluster/health?wait_for_status=green&timeout=60s")
            if node.found("cold-*") != numbers.stop * FROZEN_DOCS:
                raise Failed("a frozen index lacks documents")
            memory.append(at_rest(node)["anon_mib"])
        figures["per_shard_anon_kib"] = (memory[1] - memory[0]) * 1024 / count
        figures["held_files"] = held_files(node)
