"""Runs the topics named on the command line, or all of them. Exits with 1 if a target is missed."""

import argparse
import importlib
import pkgutil
import sys

from benchmarks import machine, topics


def main() -> int:
    known = [module.name for module in pkgutil.iter_modules(topics.__path__)]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(known))
    chosen = parser.parse_args().topics or known
    for name in chosen:
        if name not in known:
            parser.error(f"no topic {name!r}; choose from {', '.join(known)}")

    print(machine.describe())
    missed = False
    for name in chosen:
        topic = importlib.import_module(f"{topics.__name__}.{name}")
        print(f"\n{name}: {topic.__doc__}", flush=True)
        for figure in topic.run():
            print(f"  {figure}", flush=True)
            missed |= not figure.meets_target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
