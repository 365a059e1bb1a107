"""Is JAX using the hardware, and do the kernels give known answers on it?"""

from __future__ import annotations

import shutil
import subprocess
from collections.abc import Callable, Iterator
from importlib import metadata
from typing import Any

import jax
import numpy as np
from jax.extend.backend import clear_backends

import jaxvrp_kernels as kernels
from jaxvrp.device.placement import host_problem, start_jax
from jaxvrp.model.fleet import VehicleKind
from jaxvrp.model.instance import Instance
from jaxvrp.model.scenarios import Scenarios
from jaxvrp.support.errors import InputError

# Three customers on a line, at 1, 5 and 6, for vehicles that hold two. The third opens at 10.
LINE = Instance([[0, 0], [1, 0], [5, 0], [6, 0]], demand=1, ready=[0, 0, 0, 10], capacity=2)
PLANS = np.array([[1, 2, 0, 3, 0, 0], [1, 0, 2, 3, 0, 0], [1, 2, 3, 0, 0, 0]], np.int32)
FLEET = LINE.replace(fleet=[VehicleKind("small"), VehicleKind("large", 1, 3, fixed_cost=1)])
KINDS = np.array([[0, 1], [1, 0], [0, 0]], np.int32)
SLOW = LINE.replace(
    due=[99, 99, 8, 99], scenarios=Scenarios(durations=[LINE.distance, 2 * LINE.distance])
)
INSTANCES = {"evaluate_fleet": FLEET, "split_fleet": FLEET, "evaluate_scenarios": SLOW}
ORDER = np.array([1, 2, 3], np.int32)
WORDS = np.array([[1, 2, 2, 3, 4, 5, 6, 6], [7, 8, 9, 4, 10, 0, 0, 0]], np.int32)  # football, rugby

Check = tuple[Callable[[kernels.Problem], Any], Any]
CHECKS: dict[str, Check] = {
    "evaluate": (
        lambda p: kernels.evaluate(p, PLANS)[:4],
        [[1, 1, 0], [2, 2, 1], [22, 14, 12], [26, 18, 16]],
    ),
    "evaluate_permutations": (lambda p: kernels.evaluate_permutations(p, ORDER).distance, 22),
    "split_greedy": (lambda p: kernels.split_greedy(p, ORDER), PLANS[0]),
    "split_optimal": (lambda p: kernels.split_optimal(p, ORDER), PLANS[1]),
    "split_by_routes": (
        lambda p: kernels.split_by_routes(p, ORDER, max_routes=3)[1],
        [np.inf, 14, 24],
    ),
    "evaluate_fleet": (lambda p: kernels.evaluate_fleet(p, PLANS, KINDS).cost, [23, 15, 12]),
    "split_fleet": (lambda p: kernels.split_fleet(p, ORDER)[1], [1, 0, 0]),
    "evaluate_scenarios": (
        lambda p: kernels.evaluate_scenarios(p, PLANS[0]).expected_delay,
        [0, 2],
    ),
    "jaccard_matrix": (lambda _: kernels.jaccard_matrix(PLANS, customers=3)[0], [1, 2 / 8, 3 / 6]),
    "mean_similarity": (lambda _: kernels.mean_similarity(PLANS, customers=3), [0.375, 0.375, 0.5]),
    "frequency_similarity": (
        lambda _: kernels.frequency_similarity(PLANS, customers=3),
        [5 / 14, 5 / 14, 0.5],
    ),
    "diversity": (lambda _: kernels.diversity(PLANS, customers=3), 7 / 12),
    "route_similarity": (
        lambda _: kernels.route_similarity(PLANS[1], PLANS[:1], customers=3, max_routes=2),
        [5 / 12],
    ),
    "route_edit_distances": (
        lambda _: kernels.route_edit_distances(WORDS, WORDS, customers=10),
        [[0, 7], [7, 0]],
    ),
    "float64": (lambda p: (p.distance[0, 1] + 1e-12 - 1) * 1e12 > 0.99, True),
}


def check_kernels(device: Any) -> Iterator[tuple[str, str | None]]:
    """Yield each check's name, and its fault if it has one."""
    for name, (compute, expected) in CHECKS.items():
        try:
            with jax.enable_x64(True), jax.default_device(device):
                problem = host_problem(INSTANCES.get(name, LINE))
                found = np.array(compute(jax.device_put(problem, device)), float)
            right = np.allclose(found, expected, rtol=1e-6, atol=0)
            yield (
                name,
                None if right else f"gave {found.tolist()}, not {np.array(expected).tolist()}",
            )
        except Exception as error:  # whatever a broken driver raises is the finding
            yield name, f"{type(error).__name__}: {error}"


def nvidia_gpus() -> list[str]:
    """Ask the driver, which knows of GPUs that JAX cannot use."""
    if not (program := shutil.which("nvidia-smi")):
        return []
    try:
        listing = subprocess.run([program, "-L"], capture_output=True, text=True, timeout=20)
    except (OSError, subprocess.SubprocessError):
        return []
    return [
        line.split(" (UUID")[0] for line in listing.stdout.splitlines() if line.startswith("GPU")
    ]


def fall_back_to_cpu() -> str | None:
    """If JAX cannot start, say why, and start it on the CPU alone."""
    try:
        start_jax()
    except InputError as error:
        jax.config.update("jax_platforms", "cpu")
        clear_backends()
        return str(error).replace("run jaxvrp doctor, or", "mend the driver or the plugin, or")
    return None


def gpu_advice() -> str | None:
    if jax.default_backend() == "gpu" or not (gpus := nvidia_gpus()):
        return None
    remedy = 'install its CUDA support: pip install ".[cuda12]", or ".[cuda13]" for CUDA 13'
    if any(
        str(package.name).startswith(("jax-cuda", "jax_cuda"))
        for package in metadata.distributions()
    ):
        remedy = (
            "check JAX_PLATFORMS, CUDA_VISIBLE_DEVICES and that the driver suits the CUDA plugin"
        )
    return f"{gpus[0]} is present but JAX cannot use it; {remedy}"
