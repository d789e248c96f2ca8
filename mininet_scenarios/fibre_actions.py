"""What a script can do to the fibres of a lab."""

from controller_app.client import Client, Drain
from mininet_scenarios.controller_process import wait_for_fibres
from mininet_scenarios.drains import drain_between, undrain_between
from mininet_scenarios.lab import Lab


class FibreActions:
    """A part of `Experiment`."""

    client: Client
    _lab: Lab

    def cut(self, a: str, b: str) -> None:
        """Cut the fibres between two nodes, and return once the controller has dealt with it.

        Parameters
        ----------
        a, b
            The two nodes' names.

        Raises
        ------
        InvalidInput
            If no fibre joins them.
        LabError
            If the controller does not notice in time.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab:
        ...     session = lab.client.create("8", ["10"])
        ...     lab.cut("8", "10")
        ...     lab.client.session(session["id"])["forest"]["cost"] > 1
        True
        """
        self._lab.cut(a, b)
        wait_for_fibres(self.client, a, b, up=False)

    def silence(self, a: str, b: str) -> None:
        """As `cut`, but the ports stay up, so the controller takes some seconds to find out.

        Parameters
        ----------
        a, b
            The two nodes' names.

        Raises
        ------
        InvalidInput
            If no fibre joins them.
        LabError
            If the controller does not notice in time.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab:
        ...     session = lab.client.create("8", ["10"])
        ...     lab.silence("8", "10")
        ...     lab.client.session(session["id"])["forest"]["cost"] > 1
        True
        """
        self._lab.silence(a, b)
        wait_for_fibres(self.client, a, b, up=False)

    def mend(self, a: str, b: str) -> None:
        """Undo a cut or a silence, and return once the controller can use the fibres again.

        Parameters
        ----------
        a, b
            The two nodes' names.

        Raises
        ------
        InvalidInput
            If no fibre joins them.
        LabError
            If the controller does not notice in time.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab:
        ...     lab.cut("8", "10")
        ...     lab.mend("8", "10")
        ...     lab.client.plan("8", ["10"])["cost"]
        1
        """
        self._lab.mend(a, b)
        wait_for_fibres(self.client, a, b, up=True)

    def drain(self, a: str, b: str) -> list[Drain]:
        """Move the sessions off the fibres between two nodes, and keep new light away.

        Parameters
        ----------
        a, b
            The two nodes' names.

        Returns
        -------
        list[controller_app.client.Drain]
            For each fibre, who moved and who stayed.

        Raises
        ------
        InvalidInput
            If no fibre joins them.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab:
        ...     session = lab.client.create("8", ["10"])
        ...     lab.drain("8", "10")[0]["moved"] == [session["id"]]
        True
        """
        return drain_between(self.client, a, b)

    def undrain(self, a: str, b: str) -> None:
        """Put the fibres between two nodes back in service.

        Parameters
        ----------
        a, b
            The two nodes' names.

        Raises
        ------
        InvalidInput
            If no fibre joins them.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab:
        ...     drains = lab.drain("8", "10")
        ...     lab.undrain("8", "10")
        ...     lab.client.plan("8", ["10"])["cost"]
        1
        """
        undrain_between(self.client, a, b)
