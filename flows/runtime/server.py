"""A Prefect server on loopback that lives no longer than the process that started it.

With a port as its argument it also runs the scheduler and the UI. It prints its port at once and
"ready" when it serves, and stops when its standard input closes.
"""

import gc
import os
import socket
import sys
import threading
import time

_GRACE_SECONDS = 5


def main() -> None:
    """Serve Prefect's API until standard input closes. Prints the port, and later "ready"."""
    gc.set_threshold(200_000)  # collect seldom, as the imports make many objects and no garbage
    lasting = len(sys.argv) > 1  # a port is given, so it runs the scheduler and the UI too
    listener = socket.create_server(("127.0.0.1", int(sys.argv[1]) if lasting else 0))
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
    origins = (f"http://{host}:{port}" for host in ("127.0.0.1", "localhost"))
    os.environ["PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS"] = ",".join(origins)
    begun, stop = threading.Event(), threading.Event()
    threading.Thread(target=_watch_parent, args=[begun, stop], daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=not lasting, final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=1))
    serving = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    begun.set()  # from now on, `_watch_parent` gives the server time to stop tidily
    serving.start()
    while serving.is_alive() and not server.started:
        time.sleep(0.02)
    if server.started:
        print("ready", flush=True)
        stop.wait()
        server.should_exit = True
        serving.join()
    os._exit(0)  # unloading Prefect takes seconds


def _watch_parent(begun: threading.Event, stop: threading.Event) -> None:
    """When standard input closes, set `stop` and end the process: at once, unless `begun`."""
    while os.read(sys.stdin.fileno(), 1):
        pass
    stop.set()
    time.sleep(_GRACE_SECONDS if begun.is_set() else 0)
    os._exit(1)


if __name__ == "__main__":
    main()
