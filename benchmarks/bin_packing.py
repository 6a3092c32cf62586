"""Times examples/bin_packing.py on seeded instances. Fails if one is not proven within the time limit."""

import argparse
import runpy
import statistics
import sys
from pathlib import Path

EXAMPLE = Path(__file__).parent.parent / "examples" / "bin_packing.py"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=120)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--densities", type=float, nargs="+", default=[0.0, 0.1, 0.5], help="of the conflicts")
    parser.add_argument("--time-limit", type=float, default=10.0)
    arguments = parser.parse_args()
    example = runpy.run_path(str(EXAMPLE))
    unproven = 0
    for density in arguments.densities:
        seconds = []
        for seed in range(arguments.seeds):
            instance = example["random_instance"](arguments.items, density, seed)
            result = example["pack"](*instance, time_limit=arguments.time_limit)
            seconds.append(result.seconds)
            unproven += result.status != "optimal"
            print(
                f"density {density} seed {seed}: {result.status}, {result.lower_bound}..{result.upper_bound} "
                f"bins, {result.stats['nodes']} nodes, {result.seconds:.2f} s"
            )
        print(f"density {density}: median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s")
    return 1 if unproven else 0


if __name__ == "__main__":
    sys.exit(main())
