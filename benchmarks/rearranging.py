"""The time of a study with moves, beside the same without. Prints Markdown."""

import time

from lightforest.output import markdown_table
from lightforest.simulation import points
from lightforest.simulation.setting import Setting
from lightforest.studies.rearranging import CASES
from optical_model.rearranging import MAX_MOVES

RUNS = 4  # of the ten
REQUESTS = 30_000


def seconds(setting: Setting, load: float, run: int) -> float:
    start = time.process_time()
    points.play(points.Case(setting, "hslt-plus", load), run)
    return time.process_time() - start


def main() -> None:
    rows = []
    for case in CASES:
        plain = case.setting(REQUESTS, 1)
        both = (plain, plain.rearranging(MAX_MOVES))
        runs = [[seconds(each, case.load, run) for each in both] for run in range(RUNS)]
        without, moving = map(sum, zip(*runs, strict=True))
        rows.append((case.name, case.load, f"{moving / without:.1f}×"))
    print(markdown_table(("network", "Erlang", "time ratio"), rows))


if __name__ == "__main__":
    main()
