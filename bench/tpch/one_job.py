"""Runs the one job that the command line asks for, and prints its result with what it cost."""

import json
import sys
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent))
from serve import peak_bytes


def run(jobs):
    request = json.loads(sys.argv[1])
    result = jobs[request["job"]](request)
    print(json.dumps({"result": result, "cpuSeconds": time.process_time(), "peakBytes": peak_bytes()}))
