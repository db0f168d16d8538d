"""Times gcn-gru in Go and in PyTorch: python -m bench.twins.speed [--threads N]

The Go benchmarks report their sizes, and the twin runs at those. Both sides start
from encoded inputs and keep their best round. PyTorch runs in eager mode, with
fused AdamW to train and inference mode to forecast.
"""

import argparse
import re
import subprocess
import timeit
from collections.abc import Callable
from pathlib import Path

import torch

from .gcn_gru import GcnGru, Sizes, random_case

ROOT = Path(__file__).resolve().parents[2]
ROUNDS = 3

# The numbers of one benchmark line, by their unit.
Result = dict[str, float]


def run_go(package: str, pattern: str, threads: int) -> dict[str, Result]:
    """Returns the best round of each benchmark."""
    command = ["go", "test", package, "-run=^$", f"-bench={pattern}", "-benchtime=500ms"]
    command += [f"-count={ROUNDS}", f"-cpu={threads}"]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    best: dict[str, Result] = {}
    for name, rest in re.findall(
        r"^Benchmark(\S+?)(?:-\d+)?\s+\d+\s+(.*)$", done.stdout, re.MULTILINE
    ):
        result = {unit: float(number) for number, unit in re.findall(r"(\S+) (\S+)", rest)}
        if name not in best or result["ns/op"] < best[name]["ns/op"]:
            best[name] = result
    if done.returncode or not best:
        raise SystemExit(f"{' '.join(command)} gave no results:\n{done.stdout}")
    return best


def twin_job(go: Result) -> Callable[[], None]:
    """Returns the twin's epoch, or its forecast if the benchmark took no steps."""
    sizes = Sizes(*(int(go[unit]) for unit in ("inputs", "context", "hidden", "horizon")))
    inputs = random_case(sizes, int(go["hours"]), int(go["rows"])).inputs
    twin = GcnGru(sizes)
    adam = torch.optim.AdamW(twin.parameters(), 3e-3, weight_decay=0.1, fused=True)

    def epoch() -> None:
        for _ in range(int(go["steps"])):
            adam.zero_grad()
            _, loss = twin(**inputs)
            loss.backward()
            torch.nn.utils.clip_grad_norm_(twin.parameters(), 5.0)
            adam.step()

    def forecast() -> None:
        with torch.inference_mode():
            (inputs["log_base"] + twin.correction(inputs["past"], inputs["context"])).exp()

    return epoch if go["steps"] else forecast


def best_milliseconds(job: Callable[[], None]) -> float:
    timer = timeit.Timer(job)
    calls, _ = timer.autorange()  # also warms up
    return 1e3 * min(timer.repeat(ROUNDS, calls)) / calls


def main() -> None:
    parser = argparse.ArgumentParser(description="Times gcn-gru in Go and in PyTorch.")
    parser.add_argument("--threads", type=int, default=1, help="for both sides (default 1)")
    threads = parser.parse_args().threads
    torch.set_num_threads(threads)
    torch.manual_seed(1)

    print(f"gcn-gru, PyTorch {torch.__version__}, threads: {threads}\n")
    print(f"{'Network alone':<32}{'Go ms':>10}{'PyTorch ms':>12}{'Go is faster by':>17}")
    for go in run_go("./predict/internal/gcngru", "Network", threads).values():
        ours, theirs = go["ns/op"] / 1e6, best_milliseconds(twin_job(go))
        steps, rows = int(go["steps"]), int(go["rows"])
        label = f"epoch, {steps} steps of {rows} rows" if steps else f"forecast, {rows} zones"
        print(f"{label:<32}{ours:>10.3f}{theirs:>12.3f}{theirs / ours:>16.1f}x", flush=True)

    print(f"\n{'Whole forecast, with drivers':<32}{'Go ms':>10}{'edges':>12}{'us per edge':>17}")
    for name, go in run_go("./predict", "WholeForecast", threads).items():
        label, ours, edges = f"{name.partition('=')[2]} zones", go["ns/op"] / 1e6, go["edges"]
        print(f"{label:<32}{ours:>10.3f}{edges:>12.0f}{1e3 * ours / edges:>17.1f}")


if __name__ == "__main__":
    main()
