"""What one run was asked to do."""

import re
from dataclasses import dataclass
from pathlib import Path

from .corpus.build import build
from .kit.corpora import Corpus, load
from .kit.model import Plan


@dataclass(frozen=True)
class Options:
    scenarios: list[str]
    products: list[str]  # the peer comes first
    binary: Path
    port: int
    heap: str
    settings: list[str]  # of Skerry's nodes
    plan: Plan
    corpus_names: list[str]
    logs: Path | None
    scale: int
    only: re.Pattern[str]
    unmerged: bool
    rate: float | None
    count: int
    seconds: float
    faults: list[str]
    json: bool

    def corpora(self) -> list[Corpus]:
        return [
            load(name, build(name, self.scale, self.logs), self.plan.share)
            for name in self.corpus_names
        ]

    def one_corpus(self, most_docs: int | None) -> Corpus:
        """For a scenario that needs only some documents: the chosen corpus most like logs."""
        name = next(name for name in ("logs", "flights", "text") if name in self.corpus_names)
        return load(name, build(name, 1, self.logs), self.plan.share, most_docs)
