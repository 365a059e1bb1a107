"""A program written against the first release. Later releases must run it unchanged."""

import json
import shutil
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax

import jaxvrp
import jaxvrp_kernels as kernels
from jaxvrp import cli, indicators, plots
from jaxvrp.pymoo import RoutingProblem, operators

SAMPLES = Path(sys.argv[1])
small = jaxvrp.read("demo", "exact", customers=12, capacity=80)


def command(line):
    try:
        cli.main(line.split())
    except SystemExit as end:
        assert not end.code, line


def first_stop(problem, tour):
    return jnp.abs(tour[0] - 7) + 0 * problem.leg(0, tour[0])[0] + 0 * problem.closing()


def reverse(instance, plan, rng):
    return plan[::-1]


OWN = {
    "objectives": ["distance", jaxvrp.Objective("first", first_stop, worst=12)],
    "mutation": reverse,
    "mutation_rate": optax.linear_schedule(0.5, 0.1, 6),
    "population": 20,
    "generations": 6,
}
if len(sys.argv) > 2:  # how the sample of a checkpoint with functions was made
    jaxvrp.solve(small, "moea", checkpoint=sys.argv[2], callback=lambda p: p.generation == 2, **OWN)

# Stored files open and resume.
old = jaxvrp.load_result(SAMPLES / "result-1.json")
assert old.pick() in old.front and old.rows() and old.points().shape[1] == len(old.objectives)
for name in ("moea", "memetic", "molsd", "permutation-ga", "functions"):
    path = shutil.copy(SAMPLES / f"checkpoint-1-{name}.npz", "state.npz")
    options = OWN if name == "functions" else {"population": 20, "generations": 6}
    seen, algorithm = [], name.replace("functions", "moea")
    jaxvrp.solve(small, algorithm, checkpoint=path, resume=True, callback=seen.append, **options)
    assert (seen[0].generation, list(seen[0].fronts)) == (3, [0]) and seen[0].seconds > 0
folder, totals = shutil.copytree(SAMPLES / "study-1", "study"), []
study = jaxvrp.run_study("study/study.toml", folder, progress=lambda _, total: totals.append(total))
assert (totals, study.failures, study.rows()) == ([0], [], jaxvrp.load_study(folder).rows())

# Batches of plans, on the host and on the device.
line = jaxvrp.Instance([[0, 0], [1, 0], [5, 0], [6, 0]], demand=1, capacity=2, vehicles=3)
tours = jaxvrp.encode(line, [[[1, 2], [3]], [[1], [2, 3]]])
assert jaxvrp.evaluate(line, tours, device="cpu").distance.tolist() == [22, 14]
assert jaxvrp.evaluate_many([line], [tours])[0].routes.tolist() == [2, 2]
assert jaxvrp.evaluate_permutations(line, [1, 2, 3]).distance == 22
assert jaxvrp.decode(line, jaxvrp.split(line, [1, 2, 3], method="optimal")) == [[1], [2, 3]]
assert jaxvrp.split_by_routes(line, [1, 2, 3], 3)[1].tolist() == [np.inf, 14, 24]
assert jaxvrp.jaccard_matrix(line, tours, tours[:1]).tolist() == [[1], [0.25]]
assert jaxvrp.diversity(line, tours) == 1 - jaxvrp.mean_similarity(line, tours, "frequency")[0]
with jax.enable_x64(True):
    problem = jaxvrp.to_problem(line)
    assert jax.vmap(kernels.evaluate, (None, 0))(problem, tours).distance.tolist() == [22, 14]
    assert kernels.split_optimal(problem, np.array([1, 2, 3]), reach=2).tolist()[:4] == [1, 0, 2, 3]
    assert kernels.mean_similarity(tours, customers=3).tolist() == [0.25, 0.25]
assert RoutingProblem(line, "distance").plans([0, 1, 2]) == [[[1, 2], [3]]] and operators()

# Searching, and what follows it.
result = jaxvrp.solve(small, "moea", ("routes", "distance"), range(2), generations=3, threads=1)
assert 0 < indicators.hypervolume(result.points(), result.reference_point) < 1
assert plots.front(result).figure and plots.routes(result, result.pick(best="distance")).figure
grown = jaxvrp.read("demo", customers=13, capacity=80)
assert jaxvrp.replan(result, grown, generations=1, warm_start=True).replan["added"] == ["13"]
jaxvrp.export(result, "plan.sol", result.pick(best="routes"), format="sol")
assert jaxvrp.read_solution("plan.sol") == result.pick(best="routes").routes
assert jaxvrp.generate("R;20;0.70;10", seed=1).replace(name="other").customers == 20

Path("stops.csv").write_text("id,demand,due\ndepot,0,18:00\na,2,12:00\nb,3,12:00\n")
Path("roads.csv").write_text(",depot,a,b\ndepot,0,1,2\na,3,0,4\nb,5,6,0\n")
roads = "--capacity 9 --distance-matrix roads.csv --duration-matrix roads.csv"
command(f"solve stops.csv {roads} --runs 2 --seed 5 --generations 2 --set removed=2 -q -o r.json")
command("export r.json --best distance --output p.sol")
command(f"evaluate stops.csv p.sol {roads} --json")
stored = json.loads(Path("r.json").read_text())
assert stored["front"] == [{"objectives": {"routes": 1, "distance": 10}, "routes": [[1, 2]]}]
print("all held")
