"""Times gcn-gru in Go and in PyTorch: python -m bench.twins.speed [--threads N]

The Go benchmarks report their sizes, and the twin runs at those. Both sides start
from encoded inputs. They take turns, so that a slow spell of the machine meets both,
and each keeps its best round. PyTorch runs in eager mode, with fused AdamW to train
and inference mode to forecast.
"""

import argparse
import re
import subprocess
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import torch

from .gcn_gru import GcnGru, Sizes, random_case

ROOT = Path(__file__).resolve().parents[2]
ROUNDS = 6

# The numbers of one benchmark line, by their unit.
Result = dict[str, float]


def build_go(package: str, folder: str) -> Path:
    binary = Path(folder) / Path(package).name
    subprocess.run(["go", "test", "-c", "-o", binary, package], cwd=ROOT, check=True)
    return binary


def run_go(binary: Path, pattern: str, threads: int) -> dict[str, Result]:
    """Runs one round of each benchmark, as long as a round of timeit's."""
    flags = ["run=^$", f"bench={pattern}", "benchtime=200ms", f"cpu={threads}"]
    command = [str(binary), *(f"-test.{flag}" for flag in flags)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    lines = re.findall(r"^Benchmark(\S+?)(?:-\d+)?\s+\d+\s+(.*)$", done.stdout, re.MULTILINE)
    if done.returncode or not lines:
        raise SystemExit(f"{' '.join(command)} gave no results:\n{done.stdout}")
    return {
        name: {unit: float(number) for number, unit in re.findall(r"(\S+) (\S+)", rest)}
        for name, rest in lines
    }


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


def compare_networks(binary: Path, threads: int) -> None:
    sizes = run_go(binary, "Network", threads)
    timers = {name: timeit.Timer(twin_job(go)) for name, go in sizes.items()}
    calls = {name: timer.autorange()[0] for name, timer in timers.items()}  # also warms up
    ours: dict[str, list[float]] = {name: [] for name in sizes}
    theirs: dict[str, list[float]] = {name: [] for name in sizes}
    for _ in range(ROUNDS):
        for name, go in run_go(binary, "Network", threads).items():
            ours[name].append(go["ns/op"] / 1e6)
            theirs[name].append(1e3 * timers[name].timeit(calls[name]) / calls[name])
    print(f"{'Network alone':<32}{'Go ms':>10}{'PyTorch ms':>12}{'Go is faster by':>17}")
    for name, go in sizes.items():
        steps, rows = int(go["steps"]), int(go["rows"])
        label = f"epoch, {steps} steps of {rows} rows" if steps else f"forecast, {rows} zones"
        best, rival = min(ours[name]), min(theirs[name])
        print(f"{label:<32}{best:>10.3f}{rival:>12.3f}{rival / best:>16.1f}x", flush=True)


def time_whole_forecasts(binary: Path, threads: int) -> None:
    rounds = [run_go(binary, "WholeForecast", threads) for _ in range(ROUNDS // 2)]
    print(f"\n{'Whole forecast, with drivers':<32}{'Go ms':>10}{'edges':>12}{'us per edge':>17}")
    for name, go in rounds[0].items():
        label, edges = f"{name.partition('=')[2]} zones", go["edges"]
        best = min(results[name]["ns/op"] for results in rounds) / 1e6
        print(f"{label:<32}{best:>10.3f}{edges:>12.0f}{1e3 * best / edges:>17.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Times gcn-gru in Go and in PyTorch.")
    parser.add_argument("--threads", type=int, default=1, help="for both sides (default 1)")
    threads = parser.parse_args().threads
    torch.set_num_threads(threads)
    torch.manual_seed(1)

    print(f"gcn-gru, PyTorch {torch.__version__}, threads: {threads}\n")
    with tempfile.TemporaryDirectory() as folder:
        compare_networks(build_go("./predict/internal/gcngru", folder), threads)
        time_whole_forecasts(build_go("./predict", folder), threads)


if __name__ == "__main__":
    main()
