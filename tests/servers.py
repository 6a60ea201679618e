"""Real servers on loopback, for the tests and the benchmarks."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def running(command, port, cwd=ROOT, **environment):
    """Yields the process once it accepts connections, and ends it afterwards."""
    process = subprocess.Popen(
        [str(part) for part in command], cwd=cwd, env=os.environ | environment, stdout=subprocess.DEVNULL
    )
    try:
        for _ in range(2400):
            assert process.poll() is None, f"{command} ended with {process.returncode}"
            try:
                socket.create_connection(("127.0.0.1", port), 1).close()
                break
            except OSError:
                time.sleep(0.05)
        yield process
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()


def fracepi(port, **environment):
    return running([sys.executable, "app.py", "--port", port], port, **environment)
