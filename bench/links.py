"""Holds the cost model against runs over a delayed link. It needs root, iproute2, vde-switch and vde-wirefilter.

The coordinator, with the broker, is in one network namespace and the workers are in another. Every
packet between them passes through wirefilter. Neither namespace has any other link.
"""
import contextlib
import os
import subprocess
import tempfile
import time

import inputs
from cluster import run_job
from harness import table

HOST = "10.77.0.1"


def inside(namespace):
    return "ip", "netns", "exec", namespace


@contextlib.contextmanager
def link(milliseconds):
    """Yields two namespaces with this round-trip time between them."""
    near, far = (f"rspider-{os.getpid()}-{side}" for side in ("near", "far"))
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) + "/switch"

        def ip(*commands):
            for command in commands:
                subprocess.run(["ip", *command.split()], check=True)

        def background(*command):
            process = subprocess.Popen([*inside(near), *command], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            stack.callback(process.kill)
            time.sleep(0.5)

        for name in near, far:
            ip(f"netns add {name}", f"-n {name} link set lo up")
            stack.callback(ip, f"netns delete {name}")
        ip(f"-n {near} tuntap add A mode tap", f"-n {near} tuntap add B mode tap")
        background("vde_switch", "--hub", "--tap", "A", "--sock", folder)
        background("wirefilter", "-v", f"{folder}:tap://B", "-d", str(milliseconds / 2))
        ip(f"-n {near} link set B netns {far}", f"-n {near} addr add {HOST}/24 dev A", f"-n {far} addr add 10.77.0.2/24 dev B",
           f"-n {near} link set A up", f"-n {far} link set B up")
        yield {"host": HOST, "coordinator_in": inside(near), "workers_in": inside(far)}


def run():
    fashion = inputs.save("dense.npy", inputs.fashion())
    narrow = inputs.save("small.npy", inputs.power_law(400_000, 100))
    jobs = {
        "400,000×100, spider-a": (2, narrow, "--algorithm", "spider-a", "--batch", 8000, "--tol", 0, "--max-passes", 8),
        "Fashion-MNIST, gd": (2, fashion, "--algorithm", "gd", "--step", 1e-7, "--tol", 0, "--max-passes", 50),
        "Fashion-MNIST, gd, one worker": (1, fashion, "--algorithm", "gd", "--step", 1e-7, "--tol", 0, "--max-passes", 50),
    }

    def per_round(name, where):
        done = run_job(*jobs[name], "--insecure", **where)
        return 1e3 * done["seconds"]["train"] / done["rounds"]

    with link(0) as where:
        base = {name: per_round(name, where) for name in jobs}
    row = table("job", "round trip, ms", "predicted round, ms", "measured", "off by")
    for delay in 5, 20, 50:
        with link(delay) as where:
            for name in jobs:
                predicted, measured = base[name] + delay, per_round(name, where)
                row(name, delay, f"{predicted:.1f}", f"{measured:.1f}", f"{predicted / measured - 1:+.0%}")

    row = table("auto on Fashion-MNIST, 50 ms round trip", "rounds", "passes", "training, s")
    with link(50) as where:
        for name, flags in ("defaults", ()), ("--round-time 50ms", ("--round-time", "50ms")):
            done = run_job(2, fashion, "--insecure", *flags, **where)
            row(name, done["rounds"], f"{done['passes']:.1f}", f"{done['seconds']['train']:.2f}")
