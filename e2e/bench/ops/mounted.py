"""What a partly mounted index fetches, and whether it answers as the local one does."""

import json
import signal
import time
from contextlib import closing
from dataclasses import replace
from typing import Any

from ..kit import ingest
from ..kit.corpora import Corpus
from ..kit.link import Failed, Link
from ..kit.meter import MIB
from ..options import Options
from ..servers.launch import laid_out
from ..servers.node import PATIENCE
from .figures import Figures
from .maintenance import SETTINGS

LOCAL, MOUNTED, SNAPSHOT = "local", "mounted", "/_snapshot/bench/one"
CACHE_SIZE = "xpack.searchable.snapshot.shared_cache.size"
MOST_PERCENT = 5
SAMPLES = 5  # values of each field

Body = dict[str, Any]


def fields(corpus: Corpus, *kinds: str) -> list[str]:
    return [name for name, it in corpus.mappings["properties"].items() if it.get("type") in kinds]


def values(corpus: Corpus, field: str) -> list[Any]:
    """Some of a field's values, from all over the corpus."""
    found = [doc[field] for doc in corpus.sample if isinstance(doc.get(field), str | int | float)]
    return list(dict.fromkeys(found[:: max(1, len(found) // SAMPLES)]))


def term_queries(corpus: Corpus) -> list[Body]:
    keywords = fields(corpus, "keyword")
    return [{"query": {"term": {name: it}}} for name in keywords for it in values(corpus, name)]


def other_searches(corpus: Corpus) -> list[Body]:
    found: list[Body] = []
    for name in fields(corpus, "text"):
        for text in values(corpus, name):
            found += [{"query": {kind: {name: text[:40]}}} for kind in ("match", "match_phrase")]
    for name in fields(corpus, "date", "integer", "long", "short"):
        for value in values(corpus, name):
            found.append({"query": {"range": {name: {"gte": value}}}, "sort": [name, "_doc"]})
        found.append({"size": 0, "aggs": {name: {"stats": {"field": name}}}})
    for name in fields(corpus, "keyword", "ip"):
        found.append({"size": 0, "aggs": {name: {"terms": {"field": name, "size": 100}}}})
    for name in fields(corpus, "date"):
        days = {"date_histogram": {"field": name, "calendar_interval": "day"}}
        found.append({"size": 0, "aggs": {name: days}})
    return found


def answer(link: Link, index: str, body: Body) -> str:
    reply = link.call("POST", f"/{index}/_search", {**body, "track_total_hits": True})
    if reply["_shards"]["failed"]:
        raise Failed(f"a shard of {index} failed {body}")
    for hit in reply["hits"]["hits"]:
        del hit["_index"]
    return json.dumps([reply["hits"], reply.get("aggregations")])


def cost(link: Link, body: Body) -> tuple[int, int, float]:
    """The bytes that a search fetches, those that it reads from the cache, and its time in ms."""

    def moved() -> list[int]:
        (total,) = link.call("GET", f"/{MOUNTED}/_searchable_snapshots/stats")["total"]
        return [total[key]["sum"] for key in ("blob_store_bytes_requested", "cached_bytes_read")]

    before, start = moved(), time.perf_counter()
    answer(link, MOUNTED, body)
    seconds, after = time.perf_counter() - start, moved()
    return after[0] - before[0], after[1] - before[1], seconds * 1000


def measure(link: Link, corpus: Corpus, size: int, figures: Figures) -> None:
    terms, first, again = term_queries(corpus), [], []
    for body in terms:
        link.call("POST", "/_searchable_snapshots/cache/clear")
        first.append(cost(link, body))
        again.append(cost(link, body))
    shares = sorted(fetched / size * 100 for fetched, _, _ in first)
    link.call("POST", "/_searchable_snapshots/cache/clear")
    never = [{"range": {name: {"lt": "1900-01-01"}}} for name in fields(corpus, "date")]
    missed = [cost(link, {"query": {"bool": {"filter": [terms[0]["query"], it]}}}) for it in never]
    searches = terms + other_searches(corpus)
    different = [it for it in searches if answer(link, LOCAL, it) != answer(link, MOUNTED, it)]
    (node,) = link.call("GET", "/_searchable_snapshots/cache/stats")["nodes"].values()
    figures |= {
        "cache_mib": node["shared_cache"]["size_in_bytes"] / MIB,
        "searches": len(searches),
        "different_answers": len(different),
        "evictions": node["shared_cache"]["evictions"],
        "term_queries": len(terms),
        "term_fetched_median_percent": shares[len(shares) // 2],
        "term_fetched_most_percent": shares[-1],
        "term_first_median_ms": sorted(ms for _, _, ms in first)[len(terms) // 2],
        "term_again_median_ms": sorted(ms for _, _, ms in again)[len(terms) // 2],
        "term_again_fetched_bytes": sum(fetched for fetched, _, _ in again),
        "missed_range_bytes": sum(fetched + read for fetched, read, _ in missed),
    }
    if different:
        raise Failed(f"the mounted index answers differently to {different[0]}")
    if figures["term_again_fetched_bytes"] or figures["missed_range_bytes"]:
        raise Failed("a repeated query fetched, or a search of another time read")
    if shares[-1] >= MOST_PERCENT:
        raise Failed(f"a term query fetched {shares[-1]:.1f}% of the index")


def run(options: Options, product: str, figures: Figures) -> None:
    corpus = options.one_corpus(None)
    with laid_out(options, product, 1) as cluster:
        (node,) = cluster.nodes
        cluster.start_all()
        node.call("PUT", f"/{LOCAL}", {"settings": SETTINGS, "mappings": corpus.mappings})
        ingest.pour([node.url], LOCAL, corpus, corpus.batches)
        # Some merge in either case, so that none reorders the local documents later.
        goal = "" if options.unmerged else "?max_num_segments=1"
        node.call("POST", f"/{LOCAL}/_forcemerge{goal}")
        node.call("PUT", "/_snapshot/bench", {"type": "fs", "settings": {"location": "bench"}})
        node.call("PUT", f"{SNAPSHOT}?wait_for_completion=true")
        (status,) = node.call("GET", f"{SNAPSHOT}/_status")["snapshots"]
        size = status["stats"]["total"]["size_in_bytes"]
        figures |= {"docs": corpus.docs, "index_mib": size / MIB}

        node.stop(signal.SIGTERM)
        limit = f"{CACHE_SIZE}={size // 10}b"
        cluster.options = replace(options, settings=[*options.settings, limit])
        cluster.start_all()
        mount = f"{SNAPSHOT}/_mount?storage=shared_cache&wait_for_completion=true"
        node.call("POST", mount, {"index": LOCAL, "renamed_index": MOUNTED})
        node.call("GET", "/_cluster/health?wait_for_status=green&timeout=60s")
        with closing(Link(node.url, PATIENCE)) as link:
            measure(link, corpus, size, figures)
