"""The Prefect server's own process. It stops when its standard input closes."""

import gc
import os
import sys
import threading
import time

_GRACE_SECONDS = 5


def main(port: int, is_full: bool) -> None:
    stopping = threading.Event()

    def watch_parent() -> None:
        while os.read(0, 1024):
            pass
        stopping.set()
        time.sleep(_GRACE_SECONDS)
        os._exit(0)

    threading.Thread(target=watch_parent, daemon=True).start()
    gc.set_threshold(200_000, 50, 100)
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def on_tick(self, counter: int) -> bool:
            return stopping.is_set() or await super().on_tick(counter)

    app = create_app(ephemeral=not is_full, final=True)
    Server(
        uvicorn.Config(
            app, host="127.0.0.1", port=port, log_level="warning", lifespan="on", timeout_graceful_shutdown=1
        )
    ).run()
    # Everything is written, and the interpreter's own clean-up would take another second.
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "full")
