"""One colour for each thing, on every chart.

The strong ones are Okabe and Ito's, which stay distinct under each common kind of colour blindness.
"""

OURS = "#0072B2"
BASELINE = "#D55E00"
OTHER_POLICIES = ("#56B4E9", "#332288", "#117777")
PLAN = "#1c2530"  # and every target
PASS = "#009E73"
STOP = "#CC79A7"
LIFT = "#E69F00"
CAUTION = "#E3CE1E"
LIMIT = "#A50F2D"  # and what went wrong
CLASSES = ("#7b8591", "#8073ac", "#8a9a3c", "#5f9ea0", "#6b4f2a")  # of the rivals

# These stand for nothing: text, rules, and what is drawn only to compare with.
INK, SLATE, GREY, GRID = "#1c2530", "#56616e", "#7b8591", "#e7eaee"


def faint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
