"""Parses a JSON file and prints it indented, as apps/json.lf does."""

import json
import sys


def main(path: str) -> None:
    with open(path, encoding="utf-8") as file:
        json.dump(json.load(file), sys.stdout, indent=2)
    print()


main(sys.argv[1])
