"""The twin of predict/internal/cvit."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from .golden import Case, Cases, targets
from .layers import Head, transformer

CLASS_WEIGHTS = (0.05, 0.2, 0.25, 0.5)


@dataclass
class Sizes:
    rows: int = 4
    cols: int = 6
    channels: int = 3
    context: int = 5
    zones: int = 9
    horizon: int = 2
    patch: int = 2
    width: int = 8
    heads: int = 2
    layers: int = 2
    feed_forward: int = 7
    dense: int = 6
    position: bool = True
    level: float = 0.75


def sinusoids(positions: int, width: int) -> Tensor:
    frequencies = 10000 ** (-torch.arange(0, width, 2, dtype=torch.float64) / width)
    angles = torch.arange(positions).unsqueeze(1) * frequencies
    return torch.stack([angles.sin(), angles.cos()], 2).flatten(1)


class CViT(nn.Module):
    def __init__(self, s: Sizes) -> None:
        super().__init__()
        self.embed = nn.Linear(s.channels * s.patch**2, s.width)
        self.token = nn.Parameter(torch.randn(s.width))
        self.layers = nn.ModuleList(
            transformer(s.width, s.heads, s.feed_forward) for _ in range(s.layers)
        )
        self.context = nn.Linear(s.context, s.width)
        self.head = Head([2 * s.width, s.dense, s.horizon * s.zones], s.level)
        self.patch = s.patch

    def forward(
        self, image: Tensor, context: Tensor, risk: Tensor, weight: Tensor
    ) -> tuple[Tensor, Tensor]:
        patches = self.embed(functional.unfold(image, self.patch, stride=self.patch).mT)
        tokens = torch.cat([self.token.expand(len(image), 1, -1), patches], 1)
        tokens = tokens + sinusoids(*tokens.shape[1:])
        for layer in self.layers:
            tokens = layer(tokens)
        forecast = self.head(torch.cat([tokens[:, 0], self.context(context)], 1)).view_as(risk)
        by_class = risk.new_tensor(CLASS_WEIGHTS)[risk.long().clamp(max=3)]
        return forecast, (weight * by_class * (forecast - risk) ** 2).mean()


def case() -> Case:
    s, samples = Sizes(), 3
    inputs = {
        "image": torch.randn(samples, s.channels, s.rows, s.cols),
        "context": torch.randn(samples, s.context),
    }
    return Case(s, CViT(s), inputs | targets(samples, s.horizon, s.zones))


CASES: Cases = {"cvit/testdata/twin.safetensors": case}
