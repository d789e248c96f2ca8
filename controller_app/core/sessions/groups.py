"""The IPv4 multicast addresses that sessions have."""

from ipaddress import IPv4Address, IPv4Network
from socket import inet_ntoa

from optical_model import InvalidInput

_FIRST_GROUP = IPv4Address("232.1.0.1")
_LINK_LOCAL = IPv4Network("224.0.0.0/24")


def is_group(address: IPv4Address) -> bool:
    """Whether a session may have this address. The link-local groups belong to protocols."""
    return address.is_multicast and address not in _LINK_LOCAL


def checked_group(text: str) -> str:
    try:
        if is_group(IPv4Address(text)):
            return text
    except ValueError:
        pass
    raise InvalidInput(
        f"the group must be an IPv4 address from 224.0.1.0 to 239.255.255.255: {text!r}"
    )


def free_group(taken: set[str]) -> str:
    """The first free address from 232.1.0.1 on."""
    number = int(_FIRST_GROUP)
    while (text := inet_ntoa(number.to_bytes(4, "big"))) in taken:
        number += 1
    return text
