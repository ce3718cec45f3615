"""The compiled loops that look for broken cuts."""

from vpsolver.support.compiling import FloatRows, Floats, IndexRows, IntRows, Ints, kernel

REORDER_SUMS = True


@kernel
def best_thirds(
    odd: FloatRows, totals: Floats, parities: Ints, scores: FloatRows, thirds: IntRows, places: Ints
) -> None:
    """For each two item types that share a bin, find the third that leaves the fewest bins odd.

    A bin is *odd* if it holds an odd number of the copies of the three.

    Parameters
    ----------
    odd, totals
        For each item type and column, the column's amount if it has an odd number of the copies,
        and otherwise 0; and the sum of each row of that.
    parities
        Each item type's demand modulo 2. The three demands must add up to an odd number.
    scores, thirds
        These get, for each pair, the number of odd bins or else 1, and the third item type.
    places
        Scratch, with a place for each column.
    """
    num_items, num_columns = odd.shape
    for first in range(num_items):
        for second in range(num_items):
            scores[first, second] = 1.0
    for first in range(num_items):
        for second in range(first):
            in_both = 0.0
            for column in range(num_columns):
                in_both += min(odd[first, column], odd[second, column])
            if not in_both:
                continue
            # List the columns that are odd for the pair, and add their amounts up.
            length = 0
            in_one = 0.0
            for column in range(num_columns):
                places[length] = column
                length += odd[first, column] != odd[second, column]
                in_one += abs(odd[first, column] - odd[second, column])
            for third in range(num_items):
                is_odd_demand = parities[first] ^ parities[second] ^ parities[third]
                if third in (first, second) or not is_odd_demand:
                    continue
                score = in_one + totals[third]
                for k in range(length):  # A column that is odd twice over is even.
                    score -= 2 * odd[third, places[k]]
                if score < scores[first, second]:
                    scores[first, second] = score
                    thirds[first, second] = third


@kernel
def eliminate(table: IndexRows, width: int, prime: int) -> int:
    """Bring the first `width` columns to echelon form modulo a prime, and return their rank."""
    rank = 0
    for column in range(width):
        has_pivot = False
        for row in range(rank, len(table)):
            if not table[row, column]:
                continue
            pivot_row, other = table[rank], table[row]
            if not has_pivot:
                has_pivot = True
                for k in range(len(other)):
                    pivot_row[k], other[k] = other[k], pivot_row[k]
                continue
            while other[column]:  # The prime is small, so adding is quicker than multiplying.
                for k in range(len(other)):
                    total = other[k] + pivot_row[k]
                    other[k] = total - prime if total >= prime else total
        if has_pivot:
            rank += 1
    return rank
