"""A Prefect server on loopback that lives no longer than the process that started it.

It prints its port at once and "ready" when it serves, and stops when its standard input closes.
"""

import gc
import os
import socket
import sys
import threading
import time

_GRACE_SECONDS = 5


def main() -> None:
    gc.set_threshold(200_000)
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    stop = threading.Event()
    threading.Thread(target=_watch_parent, args=[stop], daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True, final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=1))
    serving = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    serving.start()
    while serving.is_alive() and not server.started:
        time.sleep(0.02)
    if server.started:
        print("ready", flush=True)
        stop.wait()
        server.should_exit = True
        serving.join()
    os._exit(0)  # unloading Prefect takes seconds


def _watch_parent(stop: threading.Event) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    stop.set()
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    main()
