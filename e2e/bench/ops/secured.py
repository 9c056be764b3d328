"""What TLS and a login cost a bulk load: two nodes of Skerry take turns, one with both."""

import base64
import json
import os
import ssl
import statistics
import subprocess
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any

from ..kit import ingest
from ..kit.corpora import Corpus
from ..kit.link import NDJSON, Failed
from ..kit.model import SKERRY
from ..kit.pacing import together
from ..options import Options
from ..servers.launch import SKERRY_OFFSET
from ..servers.node import HOST, PATIENCE, Node
from ..servers.skerry import Skerry
from .figures import Figures

INDEX = "ops-secured"
PASSWORD = "of-this-benchmark"
DOCS = 100_000
ROUNDS = 15


class Apart(Skerry):
    """On the given cores, so that the client's work is not taken from the node's."""

    def __init__(self, options: Options, port: int, cores: set[int]) -> None:
        super().__init__(options, port, 1)
        self.cores = cores

    def launch(self, node: Node) -> dict[str, Any]:
        pinned = ["taskset", "--cpu-list", ",".join(map(str, self.cores))]
        return {"args": pinned + super().launch(node)["args"]}


class Secured(Apart):
    def prepare(self) -> None:
        request = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
        request += f" -subj /CN=bench -addext subjectAltName=IP:{HOST} -keyout key -out certificate"
        subprocess.run(request.split(), cwd=self.folder, check=True, capture_output=True)

    def settings(self, node: Node) -> dict[str, str]:
        files = {name: str(self.folder / name) for name in ("certificate", "key")}
        tls = {"enabled": "true", **files}
        return super().settings(node) | {f"xpack.security.http.ssl.{k}": v for k, v in tls.items()}

    def launch(self, node: Node) -> dict[str, Any]:
        return super().launch(node) | {"env": {**os.environ, "ELASTIC_PASSWORD": PASSWORD}}


@dataclass
class Side:
    """Both sides have the same client, so that only TLS and the login differ."""

    node: Node
    tls: ssl.SSLContext | None
    seconds: list[float] = field(default_factory=list)
    cpu: list[float] = field(default_factory=list)

    def connect(self) -> HTTPConnection:
        if self.tls:
            return HTTPSConnection(HOST, self.node.port, timeout=PATIENCE, context=self.tls)
        return HTTPConnection(HOST, self.node.port, timeout=PATIENCE)

    def send(self, link: HTTPConnection, user: str, line: str, body: bytes) -> bytes:
        headers = {"Content-Type": NDJSON}
        if self.tls:
            login = base64.b64encode(f"{user}:{PASSWORD}".encode()).decode()
            headers["Authorization"] = f"Basic {login}"
        method, path = line.split()
        try:
            link.request(method, path, body, headers)
            response = link.getresponse()
            answer = response.read()
        except (OSError, HTTPException) as error:
            raise Failed(f"{line}: {error}") from error
        if response.status != 200:
            raise Failed(f"{line}: {response.status} {answer[:200]!r}")
        return answer

    def manage(self, line: str, body: Any = None) -> Any:
        with closing(self.connect()) as link:
            text = b"" if body is None else json.dumps(body).encode()
            return json.loads(self.send(link, "elastic", line, text))

    def load(self, corpus: Corpus, bulks: list[bytes]) -> None:
        with ExitStack() as stack:
            links = [
                stack.enter_context(closing(self.connect())) for _ in range(ingest.CONNECTIONS)
            ]
            # Shippers keep their connections, so a handshake is no part of a short round.
            for link in links:
                link.connect()
            self.load_over(links, corpus, bulks)

    def load_over(self, links: list[HTTPConnection], corpus: Corpus, bulks: list[bytes]) -> None:
        self.manage(f"PUT /{INDEX}", {"settings": ingest.SETTINGS, "mappings": corpus.mappings})
        queue = iter(bulks)

        def drain(link: HTTPConnection) -> None:
            for bulk in queue:
                answer = self.send(link, "shipper", f"POST /{INDEX}/_bulk", bulk)
                if not ingest.NO_ERRORS.search(answer):
                    raise Failed(f"bulk errors: {answer[:300]!r}")

        start, cpu = time.perf_counter(), self.node.meter.cpu()
        together([partial(drain, link) for link in links])
        self.send(links[0], "elastic", f"POST /{INDEX}/_refresh", b"")
        self.seconds.append(time.perf_counter() - start)
        self.node.meter.settle()
        self.cpu.append(self.node.meter.cpu() - cpu)
        if (found := self.manage(f"GET /{INDEX}/_count")["count"]) != corpus.docs:
            raise Failed(f"{INDEX} holds {found} documents, not {corpus.docs}")
        self.manage(f"DELETE /{INDEX}")


def cost_percent(plain: list[float], secured: list[float]) -> float:
    """The share of the rate that is lost, in the median round. The first only warms up."""
    return statistics.median(100 * (1 - a / b) for a, b in zip(plain[1:], secured[1:], strict=True))


def race(options: Options, corpus: Corpus, nodes: set[int], client: set[int]) -> tuple[Side, Side]:
    """The plain side and the secured one, with the nodes and the client on these cores."""
    port, before = options.port + SKERRY_OFFSET, os.sched_getaffinity(0)
    with corpus.file.open("rb") as file:
        bulks = [os.pread(file.fileno(), length, offset) for offset, length in corpus.batches]
    with (
        Apart(options, port, nodes).laid_out() as one,
        Secured(options, port + 1, nodes).laid_out() as two,
        ExitStack() as stack,
    ):
        stack.callback(os.sched_setaffinity, 0, before)
        os.sched_setaffinity(0, client)
        one.start_all()
        two.start(two.nodes[0])
        plain = Side(one.nodes[0], None)
        secured = Side(two.nodes[0], ssl.create_default_context(cafile=two.folder / "certificate"))
        secured.node.until("a login", lambda: bool(secured.manage("GET /_cluster/health")))
        role = {"indices": [{"names": ["ops-*"], "privileges": ["write"]}]}
        secured.manage("PUT /_security/role/shipper", role)
        secured.manage("PUT /_security/user/shipper", {"password": PASSWORD, "roles": ["shipper"]})
        for turn in range(ROUNDS + 1):
            for side in (plain, secured) if turn % 2 else (secured, plain):
                side.load(corpus, bulks)
    return plain, secured


def run(options: Options, product: str, figures: Figures) -> None:
    cores = os.sched_getaffinity(0)
    if product != SKERRY or len(cores) < 2:
        raise Failed("this scenario runs on Skerry alone, and needs two cores")
    corpus, client = options.one_corpus(DOCS), {max(cores)}
    plain, secured = race(options, corpus, cores - client, client)
    crowded_plain, crowded_secured = race(options, corpus, cores, cores)
    figures |= {
        "corpus": corpus.name,
        "plain_docs_per_s": corpus.docs / statistics.median(plain.seconds[1:]),
        "secured_docs_per_s": corpus.docs / statistics.median(secured.seconds[1:]),
        "cost_percent": cost_percent(plain.seconds, secured.seconds),
        "cpu_cost_percent": cost_percent(plain.cpu, secured.cpu),
        "shared_cores_cost_percent": cost_percent(crowded_plain.seconds, crowded_secured.seconds),
    }
