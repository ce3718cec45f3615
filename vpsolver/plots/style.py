"""The colours of pictures."""

INK = "#1f2933"
MUTED = "#616e7c"
LOSS_COLOUR = "#9aa5b1"
PAPER = "#f1f3f6"
BLACK, PRINTED_GREY, WHITE = "#000000", "#cccccc", "#ffffff"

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
