"""A writer of HAR files with real arrays, each axis with its set."""

import struct

import numpy as np


def _integers(*numbers):
    return struct.pack(f"<{len(numbers)}i", *numbers)


def _words(words):
    return "".join(word.ljust(12) for word in words).encode()


def har(headers, sparse=False):
    """`headers` maps a name to its axes, as pairs of a set's name and labels, and its values."""
    records = []
    for name, (sets, values) in headers.items():
        shape, rank = [*np.shape(values), *[1] * 7][:7], len(sets)
        cells, distinct = np.float32(values).ravel("F"), dict(sets)
        kind = b"RESPSE" if sparse else b"REFULL"
        body = [kind.ljust(76) + _integers(7, *shape)]
        head = _integers(len(distinct), 1, rank) + _words([name]) + _integers(1)
        body += [head + _words(each for each, _ in sets) + b"k" * rank + bytes(4 * rank + 4)]
        body += [_integers(1, len(each), len(each)) + _words(each) for each in distinct.values()]
        if sparse:
            at = np.flatnonzero(cells)
            body += [_integers(len(at), 4, 4).ljust(92)]
            body += [_integers(1, len(at), len(at), *at + 1) + cells[at].tobytes()]
        else:
            body += [_integers(3, 7, *shape), _integers(2, *(n for m in shape for n in (1, m)))]
            body += [_integers(1) + cells.tobytes()]
        records += [name.ljust(4).encode(), *(b"    " + record for record in body)]
    return b"".join(_integers(len(r)) + r + _integers(len(r)) for r in records)
