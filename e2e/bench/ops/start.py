"""Time from launch to the first right answer, and what a node costs while it does nothing."""

import signal
import time

from ..kit import ingest
from ..kit.link import Failed
from ..options import Options
from ..servers.launch import laid_out
from ..servers.node import Node
from .figures import Figures, at_rest

INDEX = "ops-start"
DOCS = 240_000  # the last sixth comes just before the kill
QUIET_SECONDS = 5  # with the rest that follows, long enough for freed pages to go back


def first_search(node: Node, index: str, expected: int) -> Figures:
    """The first complete answer counts, and it must be the right one."""
    totals: list[int] = []

    def answers() -> bool:
        totals.append(node.found(index))
        return True

    seconds = node.until("a complete search", answers)
    if totals[0] != expected:
        raise Failed(f"the first complete search found {totals[0]} documents, not {expected}")
    return {"seconds": seconds, "cpu_seconds": node.meter.total_cpu(), "docs": expected}


def run(options: Options, product: str, figures: Figures) -> None:
    corpus = options.one_corpus(DOCS)
    split = len(corpus.batches) * 5 // 6
    clean, crash = corpus.batches[:split], corpus.batches[split:]
    figures["corpus"] = corpus.name
    with laid_out(options, product, 1) as cluster:
        (node,) = cluster.nodes
        cluster.start(node)
        figures["empty"] = first_search(node, "_all", 0) | at_rest(node)

        node.call("PUT", f"/{INDEX}", {"settings": ingest.SETTINGS, "mappings": corpus.mappings})
        ingest.pour([node.url], INDEX, corpus, clean)
        node.call("POST", f"/{INDEX}/_flush")
        time.sleep(QUIET_SECONDS)
        figures["after_load"] = at_rest(node)
        figures["stop_seconds"] = node.stop(signal.SIGTERM)
        cluster.start(node)
        docs = corpus.docs_in_first(split)
        figures["with_data"] = first_search(node, INDEX, docs) | at_rest(node)

        ingest.pour([node.url], INDEX, corpus, crash)
        node.stop(signal.SIGKILL)
        cluster.start(node)
        figures["after_kill"] = first_search(node, INDEX, corpus.docs)
