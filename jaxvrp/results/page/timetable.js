// Follows a route, as model/summary.py does on the planned times and results/simulation.py on
// other days. The sums are in the same order, so that a download equals the export.

function follow(path, leaves) {
  const loads = data.loads.map(({ delivery, pickup }) => {
    const toDeliver = path.map(() => 0);
    for (let i = path.length - 2; i >= 0; i--) toDeliver[i] = toDeliver[i + 1] + delivery[path[i + 1]];
    let collected = 0;
    return path.map((node, i) => toDeliver[i] + (collected += pickup[node]));
  });
  const calls = [{ node: path[0], distance: 0, arrival: leaves, wait: 0, departure: leaves }];
  for (const node of path.slice(1)) {
    const last = calls.at(-1), arc = arcOf(last.node, node);
    const arrival = last.departure + (data.arcs.time ?? data.arcs.distance)[arc];
    const start = depots.has(node) ? arrival : Math.max(arrival, nodes.opens[node]);
    const distance = last.distance + data.arcs.distance[arc];
    calls.push({ node, arc, distance, arrival, wait: start - arrival, departure: start + nodes.service[node] });
  }
  return calls.map((call, i) => ({ ...call, load: loads.map((amounts) => amounts[i]) }));
}

function timetable({ path, stops, kind }) {
  const [opens, lastDeparture, closes] = kind.hours, calls = follow(path, opens);
  let waited = 0, later = lastDeparture - opens;
  for (const call of calls.slice(1, stops.length + 1)) {
    later = Math.min(later, waited + nodes.deadline[call.node] - call.arrival);
    waited += call.wait;
  }
  later = Math.min(later, waited + Math.min(closes - calls.at(-1).departure, 0));
  return later > 0 ? follow(path, opens + later) : calls;
}

/** Return each scenario's factor for an arc, as the kernels draw it. */
function drawn(factors, origin, target) {
  const mix = (bits, shift, by) => Math.imul(bits ^ (bits >>> shift), by);
  const { keys } = data.days, arc = Math.imul((origin << 16) | target, 0x9e3779b1);
  const mixed = mix(mix(arc, 16, 0x85ebca6b), 13, 0xc2b2ae35), name = mixed ^ (mixed >>> 16);
  if (factors.length === 1) return () => 1;
  return (day) => factors[mix(Math.imul(keys[day] ^ name, 0x85ebca6b), 15, 0xc2b2ae35) >>> 18];
}

/** Return each call's chance of being on time, after showing its arrivals to `visit`. */
function simulate({ calls, kind }, visit = () => {}) {
  const { day: factor, travel, service, times } = data.days, days = factor.length;
  const clock = new Float64Array(days).fill(calls[0].departure);
  const onTime = (due) => {
    let late = 0;
    for (let day = 0; day < days; day++) late += clock[day] - due > data.slack;
    return 1 - late / days;
  };
  return calls.map(({ node, arc }, stop) => {
    if (stop) {
      const drive = drawn(travel, calls[stop - 1].node, node);
      const planned = (data.arcs.time ?? data.arcs.distance)[arc];
      for (let day = 0; day < days; day++) {
        clock[day] += (times ? times[arc * days + day] : planned) * factor[day] * drive(day);
      }
    }
    visit(clock);
    if (!stop) return 1;
    const [, , closes, longest] = kind.hours;
    if (depots.has(node)) return onTime(Math.min(closes, calls[0].departure + longest));
    const chance = onTime(nodes.due[node]), serve = drawn(service, node, node);
    const opens = nodes.opens[node], work = nodes.service[node];
    for (let day = 0; day < days; day++) clock[day] = Math.max(clock[day], opens) + work * serve(day);
    return chance;
  });
}

/** Return the percentiles of each call's arrival, interpolated as by NumPy. */
function spreads(route) {
  const found = [];
  simulate(route, (arrivals) => {
    const sorted = arrivals.slice().sort(), last = sorted.length - 1;
    found.push(data.days.percentiles.map((level) => {
      const place = last * (level / 100), below = Math.floor(place), share = place - below;
      const low = sorted[below], high = sorted[Math.min(below + 1, last)];
      return share < 0.5 ? low + (high - low) * share : high - (high - low) * (1 - share);
    }));
  });
  return found;
}

/** A plan with all that the page shows of it. */
function detailed(plan) {
  const routes = routesOf(plan);
  for (const route of routes) {
    route.calls = timetable(route);
    route.onTime = data.days && simulate(route);
  }
  return { plan, routes, unserved: leftOut(plan) };
}
