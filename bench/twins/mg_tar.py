"""The twin of predict/internal/mgtar."""

from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from .golden import Case, Cases, targets
from .layers import Head, transformer


@dataclass
class Sizes:
    zones: int = 7
    features: int = 3
    static: int = 4
    views: int = 3
    horizon: int = 2
    layers: int = 2
    filters: int = 9
    width: int = 6
    heads: int = 2
    feed_forward: int = 7
    hidden: int = 5
    dense: int = 8
    view_attention: bool = True
    temporal_attention: bool = True
    level: float = 0.75
    delta: float = 1.5


def renormalised(links: Tensor) -> Tensor:
    """Turns links [..., N, N] into D^-1/2 (A + I) D^-1/2."""
    looped = torch.maximum(links, torch.eye(links.shape[-1]))
    scale = torch.diag_embed(looped.sum(-1).rsqrt())
    return scale @ looped @ scale


def jaccard_graph(features: Tensor) -> Tensor:
    """Links the zones of features [..., N, F] that are at least as alike as the mean."""
    a, b = features.unsqueeze(-2), features.unsqueeze(-3)
    scores = torch.minimum(a, b).sum(-1) / torch.maximum(a, b).sum(-1)
    return renormalised((scores >= scores.mean((-1, -2), keepdim=True)).to(scores.dtype))


class View(nn.Module):
    def __init__(self, s: Sizes) -> None:
        super().__init__()
        self.static = nn.Linear(s.static, s.filters, bias=False)
        widths = [s.features, *[s.filters] * s.layers, 1]
        self.layers = nn.ModuleList(nn.Linear(a, b, bias=False) for a, b in pairwise(widths))

    def forward(self, nodes: Tensor, graph: Tensor) -> Tensor:
        """Maps hourly and static features side by side, [B, T, N, F+S], to [B, T, N, 1]."""
        first, *others = self.layers
        weight = torch.cat([first.get_parameter("weight"), self.static.weight], 1)
        h = graph @ nodes @ weight.T
        for layer in others:
            h = layer(graph @ h.relu())
        return h


class MgTar(nn.Module):
    def __init__(self, s: Sizes) -> None:
        super().__init__()
        self.views = nn.ModuleList(View(s) for _ in range(s.views))
        self.squeeze = nn.Linear(s.views, s.views)
        self.excite = nn.Linear(s.views, s.views)
        self.embed = nn.Linear(s.zones * (s.views + s.features), s.width)
        self.transformer = transformer(s.width, s.heads, s.feed_forward)
        self.gru = nn.GRU(s.width, s.hidden, batch_first=True)
        self.head = Head([s.hidden, s.dense, s.horizon * s.zones], s.level)
        self.delta = s.delta

    def forward(
        self, hourly: Tensor, static: Tensor, links: Tensor, risk: Tensor, weight: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Its views are the adjacency, a static similarity and an hourly one."""
        graphs = [renormalised(links), jaccard_graph(static), jaccard_graph(hourly)]
        nodes = torch.cat([hourly, static.expand(*hourly.shape[:3], -1)], 3)
        views = torch.cat([view(nodes, g) for view, g in zip(self.views, graphs, strict=True)], 3)
        views = views * self.excite(self.squeeze(views.mean(2, keepdim=True)).relu()).sigmoid()
        _, state = self.gru(self.transformer(self.embed(torch.cat([views, hourly], 3).flatten(2))))
        forecast = self.head(state[0]).view_as(risk)
        losses = functional.huber_loss(forecast, risk, reduction="none", delta=self.delta)
        return forecast, (weight * losses).mean()


def case() -> Case:
    s, samples, hours = Sizes(), 3, 4
    upper = (torch.rand(s.zones, s.zones) < 0.4).float().triu(1)
    inputs = {
        "hourly": torch.rand(samples, hours, s.zones, s.features),
        "static": torch.rand(s.zones, s.static),
        "links": upper + upper.T,
    }
    return Case(s, MgTar(s), inputs | targets(samples, s.horizon, s.zones))


CASES: Cases = {"mgtar/testdata/twin.safetensors": case}
