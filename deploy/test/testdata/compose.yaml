# Keeps the tests' failed name look-ups from leaving the container.
services:
  worker:
    dns: 127.0.0.1
