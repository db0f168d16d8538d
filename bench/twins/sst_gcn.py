"""The twin of predict/internal/sstgcn. It works on one dense subgraph at a time."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from .golden import Case, Cases

REACH = 200


@dataclass
class Sizes:
    node: int
    context: int
    filters: int
    dense: int
    hidden: int
    shortcut: bool


def around(touching: Tensor, road: int) -> list[int]:
    """The roads within two hops, in the order of a breadth-first search."""
    first = touching[road].nonzero().flatten().tolist()
    second = [far for near in first for far in touching[near].nonzero().flatten().tolist()]
    return list(dict.fromkeys([road, *first, *second]))


def laplacian(touching: Tensor, length: Tensor) -> Tensor:
    distance = torch.where(touching > 0, (length[:, None] + length) / 2, torch.inf)
    distance.fill_diagonal_(0)
    for via in range(len(length)):
        distance = torch.minimum(distance, distance[:, via, None] + distance[via])
    weight = torch.exp(-distance / REACH)
    scale = weight.sum(1).rsqrt()
    return torch.eye(len(length)) - scale[:, None] * weight * scale


class SstGcn(nn.Module):
    def __init__(self, s: Sizes) -> None:
        super().__init__()
        pooled, dense = s.filters // 2, s.dense // 2
        self.shortcut = s.shortcut
        self.gcn1, self.gcn2 = nn.Linear(s.node, s.filters), nn.Linear(s.filters, pooled)
        self.slope1 = nn.Parameter(torch.zeros(s.filters))
        self.slope2 = nn.Parameter(torch.zeros(pooled))
        self.attention = nn.Linear(pooled, 1, bias=False)
        self.static1, self.static2 = nn.Linear(s.context, s.dense), nn.Linear(s.dense, dense)
        self.join1 = nn.Linear(pooled + dense + s.shortcut * s.node, s.dense)
        self.join2 = nn.Linear(s.dense, dense)
        self.lstm = nn.LSTM(dense, s.hidden)
        self.hidden, self.response = nn.Linear(s.hidden, s.hidden), nn.Linear(s.hidden, 1)

    def logit(self, graph: Tensor, nodes: Tensor, context: Tensor) -> Tensor:
        """Maps one subgraph's nodes [T, N, F] and context [T, C] to its log-odds."""
        x = functional.prelu(self.gcn1(graph @ nodes).mT, self.slope1).mT
        x = functional.prelu(self.gcn2(graph @ x).mT, self.slope2).mT
        parts = [
            (self.attention(x).softmax(1) * x).sum(1),
            self.static2(self.static1(context).relu()).relu(),
        ]
        if self.shortcut:
            parts.append(nodes[:, 0])
        states, _ = self.lstm(self.join2(self.join1(torch.cat(parts, 1)).relu()).relu())
        return self.response(self.hidden(states[-1]).relu())

    def forward(
        self, touching: Tensor, length: Tensor, features: Tensor, context: Tensor, label: Tensor
    ) -> tuple[Tensor, Tensor]:
        each = []
        for road in range(len(length)):
            nodes = around(touching, road)
            graph = laplacian(touching[nodes][:, nodes], length[nodes])
            each.append(self.logit(graph, features[:, nodes], context[:, road]))
        logits = torch.cat(each)
        return logits, functional.binary_cross_entropy_with_logits(logits, label)


def random_case(s: Sizes) -> Case:
    roads, steps = 8, 3
    touching = torch.zeros(roads, roads)
    # A triangle with a forked tail, and one road on its own.
    for a, b in [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 5), (4, 6)]:
        touching[a, b] = touching[b, a] = 1
    inputs = {
        "touching": touching,
        "length": 20 + 300 * torch.rand(roads),
        "features": 3 * torch.randn(steps, roads, s.node),
        "context": torch.randn(steps, roads, s.context),
        "label": (torch.arange(roads) % 2).float(),
    }
    return Case(s, SstGcn(s), inputs)


CASES: Cases = {
    "sstgcn/testdata/twin.safetensors": lambda: random_case(Sizes(5, 4, 8, 10, 6, shortcut=True)),
    "sstgcn/testdata/twin-paper.safetensors": lambda: random_case(
        Sizes(5, 4, 8, 10, 6, shortcut=False)
    ),
}
