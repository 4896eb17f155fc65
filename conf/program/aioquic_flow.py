"""An endless download over aioquic. The client asks for more as its data arrives."""

import asyncio
import sys

from aioquic.asyncio import connect, serve
from aioquic.quic.configuration import QuicConfiguration

CHUNK_BYTES, CHUNKS_AHEAD = 1 << 18, 32
COMMON = {"alpn_protocols": ["flow"], "max_data": 1 << 28, "max_stream_data": 1 << 28}


async def answer(reader, writer):
    while asked := await reader.read(CHUNKS_AHEAD):
        writer.write(bytes(CHUNK_BYTES * len(asked)))


async def run_server(host, port, cert, key, controller):
    settings = QuicConfiguration(is_client=False, congestion_control_algorithm=controller, **COMMON)
    settings.load_cert_chain(cert, key)
    tasks = []

    def on_stream(reader, writer):
        tasks.append(asyncio.create_task(answer(reader, writer)))

    await serve(host, int(port), configuration=settings, stream_handler=on_stream)
    await asyncio.Future()


async def run_client(host, port, cert):
    settings = QuicConfiguration(is_client=True, cafile=cert, server_name="localhost", **COMMON)
    async with connect(host, int(port), configuration=settings) as connection:
        reader, writer = await connection.create_stream()
        writer.write(bytes(CHUNKS_AHEAD))
        while await reader.readexactly(CHUNK_BYTES):
            writer.write(bytes(1))


if __name__ == "__main__":
    asyncio.run({"serve": run_server, "fetch": run_client}[sys.argv[1]](*sys.argv[2:]))
