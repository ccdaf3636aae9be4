import resource
import time

import numpy as np


def timed(work):
    """The last result, and the median time of five runs below a second, of three below five seconds, else of one."""
    times, runs = [], 1
    while len(times) < runs:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
        runs = 5 if times[0] < 1 else 3 if times[0] < 5 else 1
    return result, {"seconds": np.median(times), "peakBytes": 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss}


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)
