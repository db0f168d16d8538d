"""The twin of predict/internal/tastan. Like the paper, it takes one zone at a time."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from .golden import Case, Cases, targets
from .layers import Head


@dataclass
class Sizes:
    zones: int = 7
    indicators: int = 3
    static: int = 4
    context: int = 2
    horizon: int = 3
    hidden: int = 6
    attention: int = 4
    embedding: int = 5
    local: bool = True
    global_indicator: bool = True
    global_zone: bool = True
    temporal: bool = True
    external: bool = True
    level: float = 0.75


class Attention(nn.Module):
    def __init__(self, s: Sizes, item_width: int) -> None:
        super().__init__()
        self.state = nn.Linear(s.hidden, s.attention)
        self.item = nn.Linear(item_width, s.attention, bias=False)
        self.score = nn.Linear(s.attention, 1, bias=False)

    def forward(self, state: Tensor, items: Tensor) -> Tensor:
        """Maps a state [B, D] and items [B, I, item width] to weights [B, I]."""
        scores = self.score(torch.tanh(self.state(state).unsqueeze(1) + self.item(items)))
        return torch.softmax(scores.squeeze(2), 1)


class TaStan(nn.Module):
    def __init__(self, s: Sizes) -> None:
        super().__init__()
        self.local = Attention(s, 1)
        self.by_indicator, self.pool_zones = Attention(s, s.zones), nn.Linear(s.zones, 1)
        self.by_zone, self.pool_indicators = Attention(s, s.indicators), nn.Linear(s.indicators, 1)
        self.encoder = nn.GRUCell(2 * s.indicators + s.zones, s.hidden)
        self.temporal = nn.Linear(s.hidden, s.hidden, bias=False)
        self.zone = nn.Parameter(torch.randn(s.zones, s.embedding))
        self.static = nn.Linear(s.static, s.embedding)
        self.context = nn.Linear(s.context, s.embedding)
        self.decoder = nn.GRUCell(s.hidden + s.embedding, s.hidden)
        self.head = Head([s.hidden, 1], s.level)

    def encode(self, indicators: Tensor, zone: int) -> Tensor:
        """Maps [B, T, N, K] to one zone's states, [B, T, D]."""
        state = indicators.new_zeros(len(indicators), self.encoder.hidden_size)
        states = []
        for city in indicators.unbind(1):
            own = city[:, zone]
            fused = [
                self.local(state, own.unsqueeze(2)) * own,
                self.by_indicator(state, city.mT) * self.pool_zones(city.mT).squeeze(2),
                self.by_zone(state, city) * self.pool_indicators(city).squeeze(2),
            ]
            state = self.encoder(torch.cat(fused, 1), state)
            states.append(state)
        return torch.stack(states, 1)

    def decode(self, past: Tensor, external: Tensor) -> Tensor:
        """Maps one zone's states [B, T, D] and external features [B, H, E] to its risk, [B, H]."""
        state, risks = past[:, -1], []
        for features in external.unbind(1):
            weights = torch.einsum("bd,btd->bt", self.temporal(state), past).softmax(1)
            summary = torch.einsum("bt,btd->bd", weights, past)
            state = self.decoder(torch.cat([summary, features], 1), state)
            risks.append(self.head(state))
        return torch.cat(risks, 1)

    def forward(
        self,
        indicators: Tensor,
        static: Tensor,
        context: Tensor,
        zones: Tensor,
        risk: Tensor,
        weight: Tensor,
    ) -> tuple[Tensor, Tensor]:
        external = self.zone + self.static(static) + self.context(context)
        each = [self.decode(self.encode(indicators, z), external[:, :, z]) for z in zones.tolist()]
        forecast = torch.stack(each, 2)
        return forecast, (weight * (forecast - risk) ** 2).mean()


def case() -> Case:
    s, samples, hours, zones = Sizes(), 2, 4, [5, 0, 3, 6, 1]
    inputs = {
        "indicators": 2 * torch.randn(samples, hours, s.zones, s.indicators),
        "static": torch.rand(s.zones, s.static),
        "context": torch.rand(samples, s.horizon, s.zones, s.context),
        "zones": torch.tensor(zones),
    }
    return Case(s, TaStan(s), inputs | targets(samples, s.horizon, len(zones)))


CASES: Cases = {"tastan/testdata/twin.safetensors": case}
