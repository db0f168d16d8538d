"""The twin of predict/internal/dftar."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from .golden import Case, Cases, targets
from .layers import Head, transformer


@dataclass
class Sizes:
    zones: int = 4
    static: int = 29
    horizon: int = 3
    features: tuple[int, ...] = (3, 1, 2)
    filters: int = 3
    width: int = 0
    heads: int = 2
    feed_forward: int = 5
    hidden: int = 3
    dense: int = 6
    dense_layers: int = 2
    temporal_attention: bool = True
    gate: bool = True
    level: float = 0.75


class Convolutional(nn.Module):
    def __init__(self, s: Sizes) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.Conv2d(s.filters if i else 1, s.filters, side, padding="same")
            for i, side in enumerate((9, 4, 3, 3))
        )
        pixels = math.ceil(s.zones / 27) * math.ceil(s.static / 27)
        self.out = nn.Linear(pixels * s.filters, s.filters)

    def forward(self, static: Tensor) -> Tensor:
        """Maps [N, S] to [filters]."""
        *pooled, last = self.layers
        image = static.unsqueeze(0)
        for layer in pooled:
            image = functional.max_pool2d(layer(image).relu(), 3, ceil_mode=True)
        summary: Tensor = self.out(last(image).relu().permute(1, 2, 0).flatten())
        return summary


class Branch(nn.Module):
    def __init__(self, s: Sizes, features: int) -> None:
        super().__init__()
        width = s.width or s.zones * features
        self.embed = nn.Linear(s.zones * features, width) if s.width else nn.Identity()
        self.transformer = transformer(width, s.heads if s.width else features, s.feed_forward)
        self.gru = nn.GRU(width + s.filters, s.hidden, batch_first=True)

    def forward(self, hourly: Tensor, static: Tensor) -> Tensor:
        """Maps [B, T, N, F] and [filters] to [B, hidden]."""
        tokens = self.transformer(self.embed(hourly.flatten(2)))
        _, state = self.gru(torch.cat([tokens, static.expand(*tokens.shape[:2], -1)], 2))
        last: Tensor = state[0]
        return last


class DfTar(nn.Module):
    def __init__(self, s: Sizes) -> None:
        super().__init__()
        self.convolutional = Convolutional(s)
        self.branches = nn.ModuleList(Branch(s, features) for features in s.features)
        widths = [len(s.features) * s.hidden, *[s.dense] * s.dense_layers, s.horizon * s.zones]
        self.mae, self.mse = Head(widths, s.level), Head(widths, s.level)

    def forward(
        self, static: Tensor, risk: Tensor, weight: Tensor, **hourly: Tensor
    ) -> tuple[Tensor, Tensor]:
        summary = self.convolutional(static)
        pairs = zip(self.branches, hourly.values(), strict=True)
        joined = torch.cat([branch(x, summary) for branch, x in pairs], 1)
        fused = joined.tanh() * joined.sigmoid()
        mae, mse = self.mae(fused).view_as(risk), self.mse(fused).view_as(risk)
        losses = (risk - mae).abs() + (risk - mse) ** 2
        return torch.stack([mae, mse]), (weight * losses).mean()


def case(s: Sizes) -> Case:
    samples, hours = 3, 4
    inputs = {
        f"hourly{i}": torch.rand(samples, hours, s.zones, f) for i, f in enumerate(s.features)
    }
    inputs["static"] = torch.rand(s.zones, s.static)
    return Case(s, DfTar(s), inputs | targets(samples, s.horizon, s.zones))


CASES: Cases = {
    "dftar/testdata/twin.safetensors": lambda: case(Sizes()),
    "dftar/testdata/twin-narrow.safetensors": lambda: case(Sizes(zones=11, features=(2,), width=4)),
}
