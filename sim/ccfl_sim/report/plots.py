"""What the figures that Matplotlib draws have in common."""

import io

from matplotlib.figure import Figure

BLUE, RED, GREY = "#1f6fb2", "#c0392b", "#888888"


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()
