"""The latency of searches while documents arrive at half of the peer's best rate."""

import json
import random
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean

from ..kit import answers, ingest, jobs, pacing, timing
from ..kit.corpora import BATCH_DOCS, Corpus
from ..kit.link import Failed, Link
from ..kit.model import QUERY_TIMEOUT, SKERRY, Row, Side, progress, turn_order
from ..kit.stats import percentile
from ..options import Options

TRIED_CONNECTIONS = (2, 4)
INGEST_SHARE = 0.5  # of the best rate
SEARCH_SHARE = 0.2  # of the rate that one connection reaches while nothing is written
MOST_SEARCHES_PER_SECOND = 200  # more would measure this client
SEARCH_CONNECTIONS = 16
LEAST_PACE = 0.95
COMPARED_VARIANTS = 16
MOST_STALE_SECONDS = 5


@dataclass(frozen=True)
class Load:
    """The same for both sides."""

    corpus: Corpus
    searches: list[jobs.Job]
    docs_per_s: float
    searches_per_s: float


@dataclass
class Tally:
    timings: list[pacing.Timing] = field(default_factory=list)
    docs: int = 0
    seconds: float = 0.0


def best_rate(side: Side, corpus: Corpus) -> float:
    """Documents a second, unpaced. The index is left full."""
    rates = []
    for connections in TRIED_CONNECTIONS:
        ingest.create(side, corpus.index, corpus)
        side.meter.settle()
        start = time.perf_counter()
        ingest.pour(side.urls, corpus.index, corpus, corpus.batches, connections)
        rates.append(corpus.docs / (time.perf_counter() - start))
    side.meter.settle()
    return max(rates)


def paced_turn(side: Side, load: Load, seed: int, tally: Tally) -> None:
    """Load half of the corpus into a new index, then search while the other half arrives."""
    corpus, half = load.corpus, len(load.corpus.batches) // 2
    ingest.create(side, corpus.index, corpus)
    ingest.pour(side.urls, corpus.index, corpus, corpus.batches[:half])
    side.meter.settle()
    docs = corpus.docs - corpus.docs_in_first(half)
    seconds = docs / load.docs_per_s
    due, draw = pacing.arrivals(load.searches_per_s, seconds, seed), random.Random(seed)
    requests = [draw.choice(draw.choice(load.searches).requests[side]) for _ in due]
    replies: list[bytes] = []

    def write() -> None:
        start, period = time.perf_counter(), BATCH_DOCS / load.docs_per_s
        ingest.send(side.urls, corpus.index, corpus, corpus.batches[half:], period=period)
        tally.seconds += max(seconds, time.perf_counter() - start)
        tally.docs += docs

    def ask(link: Link, number: int) -> None:
        replies.append(link.send(requests[number]))

    def search() -> None:
        tally.timings += pacing.open_loop(due, [partial(ask, link) for link in links])

    with ExitStack() as stack:
        links = [Link(side.urls[0], QUERY_TIMEOUT) for _ in range(SEARCH_CONNECTIONS)]
        for link in links:
            stack.enter_context(closing(link)).call("GET", "/")  # connecting is not timed
        pacing.together([write, search])
    for reply in replies:
        answers.complete(json.loads(reply))
    # With no refresh asked for, so that a side cannot gain by putting its own off.
    fresh_by = time.perf_counter() + MOST_STALE_SECONDS
    while time.perf_counter() < fresh_by:
        if side.link.call("GET", f"/{corpus.index}/_count")["count"] == corpus.docs:
            break
        time.sleep(0.1)
    ingest.require_count(side, corpus.index, corpus.docs)
    side.meter.settle()


def record(row: Row, side: Side, load: Load, tally: Tally) -> None:
    waits = [each.answered * 1000 for each in tally.timings]
    for metric, share in (("p50_ms", 0.5), ("p99_ms", 0.99), ("max_ms", 1)):
        row.put(metric, side, percentile(waits, share))
    reached = tally.docs / tally.seconds
    row.put("docs_per_s", side, reached)
    row.note("samples", side, len(waits))
    row.note("paced_docs_per_s", side, load.docs_per_s)
    row.note("searches_per_s", side, load.searches_per_s)
    row.note("sent_late_p99_ms", side, percentile([t.sent * 1000 for t in tally.timings], 0.99))
    # Falling behind lightens a side's load. That may flatter the peer, but never Skerry.
    if side.name == SKERRY and reached < LEAST_PACE * load.docs_per_s:
        row.fail(side, f"it took {reached:.0f} documents a second of {load.docs_per_s:.0f}")


def compare(row: Row, sides: list[Side], searches: list[jobs.Job]) -> None:
    """Only now do both sides hold the same documents, so that their answers must agree."""
    for job in searches:
        for side in sides:
            job.answers[side].clear()
            timing.play(job, side, timing.Tally(), COMPARED_VARIANTS)
        job.check()
        if job.row.wrong and not row.wrong:
            row.wrong, row.request = f"{job.row.name}: {job.row.wrong}", job.row.request


def measure(
    sides: list[Side], corpus: Corpus, searches: list[jobs.Job], options: Options, warm_cpu: float
) -> Row:
    row, reference = Row("mixed", corpus.name), sides[0]
    ingest.warm(sides, corpus, options.plan)
    best, service = {}, {}
    for side in sides:
        with row.guard(side):
            best[side] = best_rate(side, corpus)
            row.note("best_docs_per_s", side, best[side])
            service[side] = fmean(timing.warm(side, searches, warm_cpu).values())
            if not service[side]:
                raise Failed("it answered no search")
    if row.wrong:
        return row
    search_rate = min(MOST_SEARCHES_PER_SECOND, SEARCH_SHARE / service[reference])
    load = Load(corpus, searches, options.rate or INGEST_SHARE * best[reference], search_rate)
    progress(f"{corpus.name}: {load.docs_per_s:.0f} documents, {search_rate:.0f} searches a second")
    tallies = {side: Tally() for side in sides}
    for turn in range(options.plan.slices + 1):
        for side in turn_order(row.running(sides), turn):
            with row.guard(side):
                paced_turn(side, load, turn, tallies[side] if turn else Tally())  # 0 warms up
    for side in row.running(sides):
        record(row, side, load, tallies[side])
    if not row.wrong:
        compare(row, sides, searches)
    return row


def run(sides: list[Side], data: list[Corpus], options: Options) -> list[Row]:
    rows = []
    for corpus in data:
        every = jobs.searches(sides, corpus, options.only)
        if searches := [job for job in every if not isinstance(job, jobs.Scroll)]:
            warm_cpu = options.plan.warm_cpu / len(data)
            rows.append(measure(sides, corpus, searches, options, warm_cpu))
            for side in sides:
                with suppress(Failed):
                    side.link.drop_index(corpus.index)
    return rows or [Row("mixed", "searches", wrong="--only leaves none")]
