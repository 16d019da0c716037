"""The Python side of processes.js."""

import gc
import json
import re
import resource
import sys
import time


def peak_bytes():
    """On Linux, ru_maxrss also counts what the parent held when it started this process."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    with open("/proc/self/status") as status:
        return int(re.search(r"VmHWM:\s*(\d+)", status.read())[1]) * 1024


def serve(jobs):
    """A job gets the request, prepares what it needs, and passes the part to be measured to `timed`."""
    for line in sys.stdin:
        request, measured = json.loads(line), {}

        def timed(work):
            gc.collect()
            # As long as serve.js waits.
            time.sleep(0.11)
            cpu_before, start = time.process_time(), time.perf_counter()
            value = work()
            measured.update(seconds=time.perf_counter() - start, cpuSeconds=time.process_time() - cpu_before)
            measured.update(peakBytes=peak_bytes())
            return value

        result = jobs[request["job"]](request, timed)
        print(json.dumps({**measured, "result": result}))
