"""What a simulation returns."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from lightforest.output import write_csv
from lightforest.simulation.points import Row
from optical_model import InvalidInput

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(list[Row]):
    """A list of rows, one for each load and algorithm. ``pandas.DataFrame(result)`` takes it.

    :doc:`../simulation` explains the columns.

    Parameters
    ----------
    rows : iterable of dict
        All have the same keys.
    differences : iterable of dict
        For each load, each ``algorithm`` minus each ``baseline`` that was named before it. Both met
        the same requests, so the intervals are paired.
    notices : iterable of str
        What the reader should know, such as that some requests could never be served.
    """

    def __init__(
        self, rows: Iterable[Row], differences: Iterable[Row] = (), notices: Iterable[str] = ()
    ) -> None:
        super().__init__(rows)
        self.differences, self.notices = list(differences), list(notices)

    @property
    def rows(self) -> list[Row]:
        """The same rows, as a plain list."""
        return list(self)

    def save(self, path: str | Path) -> None:
        """Write the rows as CSV.

        Parameters
        ----------
        path : str or Path
            The file.

        Examples
        --------
        >>> Result([{"load": 10, "blocking": 0.5}]).save("blocking.csv")
        >>> open("blocking.csv").read().split()
        ['load,blocking', '10,0.5']
        """
        write_csv(Path(path), self)

    def plot(
        self, path: str | Path | None = None, measure: str = "blocking", axes: "Axes | None" = None
    ) -> "Axes":
        """Draw a measure against the load, with its intervals. Blocking has a logarithmic axis.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to. Its name ends in .pdf, .svg or .png.
        measure : str
            The column to draw.
        axes : matplotlib.axes.Axes, optional
            Where to draw. By default it is a new figure as wide as a paper's column.

        Raises
        ------
        InvalidInput
            If there is no such measure, or the file's ending is unknown.

        Examples
        --------
        >>> from topology_discovery import load_topology
        >>> network = load_topology("nsfnet").network(wavelengths=2)
        >>> simulate(network, "hslt", Traffic(), [5, 10], 500).plot("blocking.pdf").get_yscale()
        'log'
        """
        from matplotlib.figure import Figure

        from lightforest.drawing import save
        from lightforest.simulation.figures import draw_curves

        measures = [key.removesuffix("_ci95") for key in self[0] if key.endswith("_ci95")]
        if measure not in measures:
            raise InvalidInput(
                f"there is no measure {measure!r}; choose from {', '.join(measures)}"
            )
        axes = axes or Figure(figsize=(3.5, 3.1), layout="constrained").add_subplot()
        draw_curves(axes, self, "load", measure)
        axes.legend(fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
        if path is not None and isinstance(axes.figure, Figure):
            save(axes.figure, path)
        return axes
