"""The measurements behind docs/benchmarks.md. Run `python -m benchmarks` on an idle machine."""

from wams.jit.decorators import compile_from_now

compile_from_now()  # here, so that the processes which a benchmark starts time machine code too
