"""Living in the caller's process: its cores, its forks, its Ctrl-C and its other libraries."""

import time

IMPORTED_AT = time.time()
