"""Counts the distinct lines of standard input, as apps/tally.lf does."""

import collections
import sys

print(len(collections.Counter(sys.stdin)))
