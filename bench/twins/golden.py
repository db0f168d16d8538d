"""Records what a twin computes, in the form that predict/internal/twin reads."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import save_file
from torch import Tensor, nn

STEPS = 10
LAST_SEED = 20
# With the usual epsilon, Adam would take full steps on gradients that are only rounding noise.
ADAM = {"rate": 0.01, "epsilon": 1e-3, "decay": 0.1, "clip": 1.0}


@dataclass
class Case:
    """A twin and its inputs. Called with them by name, the twin returns its output and loss."""

    sizes: Any  # a dataclass with the fields of the Go struct
    twin: nn.Module
    inputs: dict[str, Tensor]


# Cases by the path of their golden file under predict/internal.
Cases = dict[str, Callable[[], Case]]


class UntestedWeightsError(Exception):
    """Some weights get no gradient, as when a small layer starts with every ReLU off."""


def targets(*shape: int) -> dict[str, Tensor]:
    """Random risks, mostly small, and loss weights of which some are 0."""
    return {
        "risk": torch.poisson(3 * torch.rand(shape) ** 2),
        "weight": 2.0 * (torch.rand(shape) > 0.2),
    }


def go_layout(named: Iterable[tuple[str, Tensor]]) -> dict[str, Tensor]:
    """Gives weights, or their gradients, the names and layouts of the Go layers."""
    tensors = {}
    for torch_name, tensor in named:
        name = re.sub(r"_l0$", "", torch_name)
        name = name.replace("self_attn", "attention").replace("out_proj", "out")
        layer, packed, kind = name.partition("in_proj_")
        if packed:
            for part, third in zip(("query", "key", "value"), tensor.chunk(3), strict=True):
                tensors[f"{layer}{part}.{kind}"] = third
        elif tensor.dim() == 4:  # a convolution: Go keeps the channels last
            tensors[name] = tensor.permute(0, 2, 3, 1).flatten(1)
        else:
            tensors[name] = tensor
    return tensors


def record(case: Case) -> dict[str, Tensor]:
    """Runs a case in float64, so that the file holds no rounding errors of its own."""
    tensors: dict[str, Tensor] = {}

    def keep(prefix: str, named: dict[str, Tensor]) -> None:
        for name, tensor in named.items():
            tensors[prefix + name] = tensor.detach().float().contiguous().clone()

    with torch.no_grad():
        # A weight that starts at 0 or 1 would hide a fault in the layers around it.
        for weight in case.twin.parameters():
            weight.add_(0.1 * torch.randn_like(weight))
    twin = case.twin.double()
    inputs = {name: x.double() if x.is_floating_point() else x for name, x in case.inputs.items()}
    keep("input.", inputs)
    keep("weight.", go_layout(twin.named_parameters()))
    adam = torch.optim.AdamW(
        twin.parameters(), ADAM["rate"], eps=ADAM["epsilon"], weight_decay=ADAM["decay"]
    )
    losses = []
    for step in range(STEPS):
        adam.zero_grad()
        output, loss = twin(**inputs)
        loss.backward()
        if step == 0:
            gradients = go_layout(
                (name, torch.zeros_like(w) if w.grad is None else w.grad)
                for name, w in twin.named_parameters()
            )
            if dead := [name for name, g in gradients.items() if g.dim() > 1 and not g.any()]:
                raise UntestedWeightsError(f"no gradient reaches {dead}")
            keep("", {"output": output})
            keep("gradient.", gradients)
        nn.utils.clip_grad_norm_(twin.parameters(), ADAM["clip"])
        adam.step()
        losses.append(loss.detach())
    keep("", {"losses": torch.stack(losses)})
    keep("trained.", go_layout(twin.named_parameters()))
    return tensors


def first_live(make: Callable[[], Case], seed: int = 1) -> tuple[Case, dict[str, Tensor]]:
    """Records a case from the first seed with which every layer gets a gradient."""
    torch.manual_seed(seed)
    case = make()
    try:
        return case, record(case)
    except UntestedWeightsError:
        if seed == LAST_SEED:
            raise
    return first_live(make, seed + 1)


def write(path: Path, make: Callable[[], Case]) -> None:
    """Writes the golden file of a case."""
    case, tensors = first_live(make)
    sizes = {name.replace("_", ""): value for name, value in asdict(case.sizes).items()}
    path.parent.mkdir(exist_ok=True)
    save_file(tensors, path, {"twin": json.dumps({"sizes": sizes, "adam": ADAM})})
    path.chmod(0o644)
