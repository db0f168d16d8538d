"""The twin of predict/internal/gcngru."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from .golden import Case, Cases, targets

MAX_CORRECTION = 2


@dataclass
class Sizes:
    inputs: int
    context: int
    hidden: int
    horizon: int


class GcnGru(nn.Module):
    def __init__(self, s: Sizes) -> None:
        super().__init__()
        self.gcn = nn.Linear(s.inputs, s.hidden)
        self.gru = nn.GRU(s.hidden, s.hidden)
        self.head = nn.Linear(s.hidden + s.context, s.horizon)

    def correction(self, past: Tensor, context: Tensor) -> Tensor:
        """Maps past [T, R, 2F] and context [R, C] to the logarithm of a factor, [R, H]."""
        _, state = self.gru(self.gcn(past).relu())
        free = self.head(torch.cat([state[0], context], 1))
        return MAX_CORRECTION * torch.tanh(free / MAX_CORRECTION)

    def forward(
        self, past: Tensor, context: Tensor, log_base: Tensor, risk: Tensor, weight: Tensor
    ) -> tuple[Tensor, Tensor]:
        log_rate = log_base + self.correction(past, context)
        losses = functional.poisson_nll_loss(log_rate, risk, reduction="none")
        return log_rate, (weight * losses).mean()


def random_case(s: Sizes, hours: int, rows: int) -> Case:
    inputs = {
        "past": torch.randn(hours, rows, s.inputs),
        "context": torch.randn(rows, s.context),
        "log_base": torch.randn(rows, s.horizon) - 1,
    }
    return Case(s, GcnGru(s), inputs | targets(rows, s.horizon))


CASES: Cases = {
    "gcngru/testdata/twin.safetensors": lambda: random_case(Sizes(10, 4, 7, 6), hours=12, rows=5)
}
