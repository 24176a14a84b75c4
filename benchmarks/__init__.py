"""Speed and memory (`make benchmarks`), and the risk study (`make study`)."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does, and for the peers too
