"""What a study finds, and the files that it leaves."""

import dataclasses
import io
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Comparison:
    """One figure of the paper beside ours."""

    what: str
    """The quantity, with its unit."""
    published: float | None
    """None where the paper gives no such figure."""
    ours: float
    reason: str
    """Why the two differ, or what their agreement rests on."""


@dataclass(frozen=True)
class Findings:
    """A study's result. Tables and figures are keyed by their files' names, without the ending."""

    title: str
    comparisons: list[Comparison]
    notes: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)

    def files(self) -> dict[str, bytes]:
        """Each table as CSV and each figure as PNG, by file name."""
        compared = pd.DataFrame(map(dataclasses.asdict, self.comparisons)).set_index("what")
        tables = {"comparison": compared, **self.tables}
        files = {f"{name}.csv": table.to_csv().encode() for name, table in tables.items()}
        for name, figure in self.figures.items():
            figure.savefig(image := io.BytesIO(), format="png", dpi=120)
            files[f"{name}.png"] = image.getvalue()
        return files
