"""Carries the switches' control channels out of the lab's network namespace.

Its arguments are FD HOST PORT. FD is a socket that listens inside the namespace; this
process runs outside it, where the controller is.
"""

import asyncio
import socket
import sys
from contextlib import suppress


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)
            await writer.drain()
    writer.close()


async def _serve(listener: socket.socket, host: str, port: int) -> None:
    async def connect(from_switch: asyncio.StreamReader, to_switch: asyncio.StreamWriter) -> None:
        to_switch.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            from_controller, to_controller = await asyncio.open_connection(host, port)
        except OSError:
            to_switch.close()  # the switch will try again
        else:
            await asyncio.gather(
                _copy(from_switch, to_controller), _copy(from_controller, to_switch)
            )

    server = await asyncio.start_server(connect, sock=listener, backlog=1024)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(_serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2], int(sys.argv[3])))
