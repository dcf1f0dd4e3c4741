"""Times Manifold for the benchmarks: `manifold_peer.py union|difference A.obj B.obj RUNS`.

Prints the median and the worst seconds, and the volume. Both solids are made beforehand.
"""

import statistics
import sys
import time

import numpy as np
from manifold3d import Manifold, Mesh


def read(path: str) -> Manifold:
    with open(path) as file:
        rows = [line.split() for line in file]
    vertices = np.array([row[1:] for row in rows if row[0] == "v"], np.float32)
    triangles = np.array([row[1:] for row in rows if row[0] == "f"], np.uint32) - 1
    return Manifold(Mesh(vertices, triangles))


first, second, seconds = read(sys.argv[2]), read(sys.argv[3]), []
for _ in range(int(sys.argv[4])):
    start = time.perf_counter()
    result = first + second if sys.argv[1] == "union" else first - second
    result.num_tri()  # An operation waits until something is asked of it.
    seconds.append(time.perf_counter() - start)
print(statistics.median(seconds), max(seconds), result.volume())
