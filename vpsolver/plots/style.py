"""The colours and the lines of text of pictures."""

INK = "#1f2933"
MUTED = "#616e7c"
LOSS_COLOUR = "#9aa5b1"
PAPER = "#f1f3f6"

MARGIN = 16.0
"""The space around a picture, in points."""
LINE = 14.0
"""The height of a line of small text."""
BASELINE = 0.35
"""How far a line's baseline lies below its middle, as a share of the text's size."""

# The first six are Okabe and Ito's, which colour-blind readers can tell apart.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#6f42a8", "#8c564b", "#8a9a1b", "#c2185b", "#17656b", "#303f9f"),
)
NUM_COLOURS = len(_COLOURS)


def colour(index: int, strength: float = 1.0) -> str:
    """Return the colour of an item type, paler for a strength below 1."""
    channels = bytes.fromhex(_COLOURS[index % NUM_COLOURS][1:])
    return "#" + bytes(round(255 - (255 - value) * strength) for value in channels).hex()
