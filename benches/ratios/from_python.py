"""The Python side of the benchmark `python`. It prints seconds."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import wspkit


def many_solves(path: str, count: int) -> float:
    instance = wspkit.Instance.read(path)
    start = time.perf_counter()
    for _ in range(count):
        assert wspkit.solve(instance).plan
    return time.perf_counter() - start


def two_solves(path: str, threads: int) -> float:
    instances = [wspkit.Instance.read(path) for _ in range(2)]
    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(wspkit.solve, instances))
    return time.perf_counter() - start


if __name__ == "__main__":
    if sys.argv[1] == "small":
        print(many_solves(sys.argv[2], int(sys.argv[3])))
    else:
        print(two_solves(sys.argv[2], 1), two_solves(sys.argv[2], 2))
