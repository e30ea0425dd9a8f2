"""`benders backends`: which solvers are installed, and which seats each can take."""

import argparse
from typing import Any


def register(subparsers: Any) -> None:
    about = "list the solvers, with their versions and seats"
    subparsers.add_parser("backends", help=about, description=about).set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from benders.backends import list_backends

    backends = list_backends()
    table = [("backend", "version", "seats")]
    table += [(b.name, b.version or "missing", ", ".join(b.seats)) for b in backends]
    name_width, version_width = (max(len(row[i]) for row in table) for i in range(2))
    for name, version, seats in table:
        print(f"{name:{name_width}}  {version:{version_width}}  {seats}")
    for backend in backends:
        if not backend.available:
            print(f"\n{backend.name}: {backend.remedy}")
