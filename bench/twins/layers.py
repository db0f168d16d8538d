"""Layers that several twins share."""

from itertools import pairwise

from torch import Tensor, nn


class Head(nn.Module):
    """Fully connected layers of the given widths, with an output relative to a level of risk."""

    def __init__(self, widths: list[int], level: float) -> None:
        super().__init__()
        self.hidden = nn.ModuleList(nn.Linear(a, b) for a, b in pairwise(widths[:-1]))
        self.out = nn.Linear(widths[-2], widths[-1])
        self.level = level

    def forward(self, x: Tensor) -> Tensor:
        for layer in self.hidden:
            x = layer(x).relu()
        risk: Tensor = self.level * self.out(x)
        return risk


def transformer(width: int, heads: int, feed_forward: int) -> nn.Module:
    """One encoder layer over [B, L, width]."""
    return nn.TransformerEncoderLayer(width, heads, feed_forward, dropout=0.0, batch_first=True)
