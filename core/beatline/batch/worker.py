"""The program of a worker process: jobs come in on standard input, and each one's failure goes out."""

import os
import pickle
import signal
import threading
from queue import SimpleQueue
from typing import Any, BinaryIO


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The batch hears Ctrl+C too, and ends its workers.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A library that prints or asks a question must not get into the conversation.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    from beatline.batch.analyse import analyse

    jobs: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    while True:
        replies.write(pickle.dumps(analyse(jobs.get())))
        replies.flush()


def _listen(requests: BinaryIO, jobs: SimpleQueue[Any]) -> None:
    """Ends the process when the batch has gone, even in the middle of a job."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
