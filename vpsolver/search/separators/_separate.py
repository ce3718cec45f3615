"""The compiled loops that look for broken cuts."""

from vpsolver.support.compiling import FloatRows, Floats, IndexRows, IntRows, Ints, kernel

REORDER_SUMS = True


@kernel
def best_thirds(
    odd: FloatRows, totals: Floats, parities: Ints, scores: FloatRows, thirds: IntRows, places: Ints
) -> None:
    """For each two item types that share a bin, find the third that leaves the fewest bins odd.

    `odd` has, for each item type, the amount of each column that holds an odd number of its copies.
    The three demands must add up to an odd number. `scores` gets the number of odd bins, or 1.
    """
    for first in range(len(odd)):
        for second in range(len(odd)):
            scores[first, second] = 1.0
    for first in range(len(odd)):
        for second in range(first):
            length, both, either = 0, 0.0, 0.0
            for column in range(odd.shape[1]):
                both += min(odd[first, column], odd[second, column])
            for column in range(odd.shape[1] if both else 0):
                places[length] = column
                length += odd[first, column] != odd[second, column]
                either += abs(odd[first, column] - odd[second, column])
            for third in range(len(odd) if both else 0):
                if (
                    third in (first, second)
                    or not parities[first] ^ parities[second] ^ parities[third]
                ):
                    continue
                score = either + totals[third]
                for k in range(length):
                    score -= 2 * odd[third, places[k]]
                if score < scores[first, second]:
                    scores[first, second], thirds[first, second] = score, third


@kernel
def eliminate(table: IndexRows, width: int, prime: int) -> int:
    """Bring the first columns to echelon form modulo a prime, and return their rank."""
    rank = 0
    for column in range(width):
        for row in range(rank, len(table)):
            if not table[row, column]:
                continue
            top, other = table[rank], table[row]
            for k in range(len(top) if not top[column] else 0):
                top[k], other[k] = other[k], top[k]
            while row > rank and other[column]:
                for k in range(len(top)):
                    total = other[k] + top[k]
                    other[k] = total - prime if total >= prime else total
        rank += rank < len(table) and table[rank, column] != 0
    return rank
