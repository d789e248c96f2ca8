"""The client's calls about nodes and fibres."""

from typing import Any, cast

from controller_app.client.documents import Drain, Network
from controller_app.client.transport import Transport, path_of


class NetworkCalls:
    """A part of `Client`."""

    _http: Transport

    def network(self) -> Network:
        """The nodes and fibres that the controller has found, and the channels in use.

        Raises
        ------
        ApiError
            If the token is wrong (401), or no controller leads (503).

        Examples
        --------
        >>> [node["name"] for node in Client().network()["nodes"] if node["splitter"]]
        ['8']
        """
        return cast(Network, self._http.call("GET", "/v1/network"))

    def change_node(self, name: str, **capabilities: object) -> dict[str, Any]:
        """Override what a node says of itself, and return the node as it then is.

        Parameters
        ----------
        name
            The node's name.
        **capabilities
            Any of ``splitter``, ``regenerators``, ``wavelengths``, ``client``, ``lon`` and ``lat``.
            None removes an override.

        Raises
        ------
        ApiError
            If there is no such node, or a value is not valid.

        Examples
        --------
        >>> Client().change_node("10", splitter=True)["splitter"]
        True
        """
        return dict(self._http.call("PATCH", path_of("nodes", name), capabilities))

    def drain(self, fibre_id: str) -> Drain:
        """Move the sessions off a fibre without loss, and keep new light away.

        It returns when the moves are over. The fibre may then be cut, unless some ``stayed``.

        Parameters
        ----------
        fibre_id
            The ``id`` of one of the ``links`` in `network`.

        Raises
        ------
        ApiError
            If there is no such fibre (404), or the drain cannot be stored (503).

        Examples
        --------
        >>> client = Client()
        >>> session = client.create("8", ["10"])
        >>> drain = client.drain("8:4-10:2")
        >>> drain["moved"] == [session["id"]], drain["stayed"]
        (True, [])
        """
        return cast(Drain, self._http.call("PATCH", path_of("fibres", fibre_id), {"drain": True}))

    def undrain(self, fibre_id: str) -> Drain:
        """Put a fibre back in service.

        Parameters
        ----------
        fibre_id
            The ``id`` of one of the ``links`` in `network`.

        Raises
        ------
        ApiError
            If there is no such fibre (404), or the change cannot be stored (503).

        Examples
        --------
        >>> Client().undrain("8:4-10:2")["drained"]
        False
        """
        return cast(Drain, self._http.call("PATCH", path_of("fibres", fibre_id), {"drain": False}))
