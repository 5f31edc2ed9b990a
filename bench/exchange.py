"""Times a bare TCP exchange, without rspider: so many bytes to each client, a pause, and as many back.

Usage: exchange.py serve|answer HOST CLIENTS BYTES PAUSE_MS
The server prints the mean milliseconds of an exchange, less the pause.
"""
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

PORT, EXCHANGES = 4223, 50
role, host, clients, size, pause = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]), float(sys.argv[5])


def prompt(connection):
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def answer(_):
    connection = prompt(socket.create_connection((host, PORT)))
    for _ in range(EXCHANGES):
        data = connection.recv(size, socket.MSG_WAITALL)
        time.sleep(pause / 1e3)
        connection.sendall(data)


def ask(connection):
    connection.sendall(bytes(size))
    connection.recv(size, socket.MSG_WAITALL)


with ThreadPoolExecutor(clients) as threads:
    if role == "answer":
        list(threads.map(answer, range(clients)))
    else:
        server = socket.create_server((host, PORT))
        print("listening", flush=True)
        connections = [prompt(server.accept()[0]) for _ in range(clients)]
        started = time.perf_counter()
        for _ in range(EXCHANGES):
            list(threads.map(ask, connections))
        print(1e3 * (time.perf_counter() - started) / EXCHANGES - pause)
