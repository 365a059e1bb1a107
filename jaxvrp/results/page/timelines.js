// All vehicles' days, one row each; and one vehicle's, with a row for each stop.

const ROW_PIXELS = 24, CLOCK_STEPS = [5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];

function timeAxis(id, times) {
  const [first, last] = extent(times), margin = 0.02 * (last - first) || 1;
  const axis = { range: [first - margin, last + margin], side: "top", gridcolor: GRID, zeroline: false, fixedrange: true };
  if (!data.clock) return axis;
  const shortest = (last - first) / Math.max(byId(id).clientWidth / 110, 2);
  const step = CLOCK_STEPS.find((minutes) => minutes >= shortest) ?? 1440 * Math.ceil(shortest / 1440);
  const tickvals = count(Math.floor(last / step) + 1).map((i) => i * step);
  return { ...axis, tickvals, ticktext: tickvals.map(momentText) };
}

const rowAxis = (names, offset = 0) => ({
  range: [names.length - 0.4, -0.6],
  tickvals: names.map((_, row) => row + offset),
  ticklabelstandoff: 4,
  ticktext: names.map((name) => literal(clipped(name))),
  showgrid: false,
  zeroline: false,
  automargin: true,
  fixedrange: true,
});
const waiting = ({ arrival, wait }, y) => (wait ? [[arrival, y], [arrival + wait, y]] : []);
const lineAt = (route) => route.number - 0.65; // low in its row, under the load
const dayOf = ({ calls }) => [calls[0].departure, calls.at(-1).departure];

/** Outline how full a vehicle is, in the load that fills it most, above its row. */
function loadShape(route) {
  const { calls, kind } = route, row = lineAt(route), [start, end] = dayOf(route);
  const limits = data.loads.map((_, i) => (kind.capacity[i] < Infinity ? kind.capacity[i] : extent(calls.map(({ load }) => load[i]))[1]));
  const steps = calls.flatMap(({ departure, load }, stop) => {
    const y = row - 0.8 * Math.max(...load.map((held, i) => held / (limits[i] || 1)));
    return [[departure, y], [calls[stop + 1]?.departure ?? end, y]];
  });
  return [[start, row], ...steps, [end, row]];
}

function drawTimelines({ routes }, chooseRoute) {
  const each = (group, stroke) => group.flatMap((route) => route.calls.map((call, stop) => stroke(call, lineAt(route), route, stop)));
  const xaxis = timeAxis("timelines", routes.flatMap(dayOf)), thinnest = (xaxis.range[1] - xaxis.range[0]) / 700;
  const serving = ({ arrival, wait, departure }, y, route, stop) =>
    [arrival + wait, Math.max(departure - thinnest, arrival + wait + thinnest)].map((x) => [x, y, route.number, callText(route, stop)]);
  draw("timelines", [
    trace(routes.map(loadShape), { fill: "toself", fillcolor: shade("load"), line: { width: 0 } }),
    ...byColour(routes, (group, color) => [
      trace(group.map((route) => dayOf(route).map((x) => [x, lineAt(route)])), { line: { color, width: 1.5 } }),
      trace(each(group, serving), { line: { color, width: 8 } }),
    ]),
    trace(each(routes, waiting), { line: { color: shade("wait"), width: 4 } }),
  ], {
    height: ROW_PIXELS * routes.length + 40,
    margin: { l: 60, r: 10, t: 24, b: 8 },
    xaxis,
    yaxis: rowAxis(routes.map(({ name }) => name), 0.25),
  }, { click: onKey(chooseRoute) });
}

function drawTimeline(route, spread) {
  const { calls } = route, color = colourOf(route);
  const xaxis = timeAxis("timeline", [...dayOf(route), ...(spread?.flat() ?? [])]);
  const inView = (time) => Math.max(xaxis.range[0], Math.min(time, xaxis.range[1]));
  const windows = calls.map(({ node }, y) => (windowText(node) ? [nodes.ready[node], nodes.due[node]].map((time) => [inView(time), y]) : []));
  const missed = ({ node, arrival, wait }) =>
    !depots.has(node) && (arrival > nodes.due[node] + data.slack || arrival + wait < nodes.ready[node] - data.slack);
  const arrivals = (wanted) => [calls.flatMap((call, y) => (missed(call) === wanted ? [[call.arrival, y, null, callText(route, y)]] : []))];
  draw("timeline", [
    trace(windows, { line: { color: shade("window"), width: 15 } }),
    trace((spread ?? []).map((times, y) => [[times[0], y - 0.25], [times.at(-1), y - 0.25]]), { line: { color: shade("spread"), width: 3 } }),
    trace([calls.flatMap(({ arrival, departure }, y) => [[arrival, y], [departure, y]])], { line: { color, width: 1.5 } }),
    trace(calls.map(waiting), { line: { color: shade("wait"), width: 4 } }),
    trace(calls.map(({ arrival, wait, departure }, y) => [[arrival + wait, y], [departure, y]]), { line: { color, width: 7 } }),
    trace(arrivals(false), { mode: "markers", marker: { color, size: 7 } }),
    trace(arrivals(true), { mode: "markers", marker: { color: "black", size: 9, symbol: "x" } }),
  ], {
    height: Math.min(ROW_PIXELS * calls.length, 3000) + 34,
    margin: { l: 40, r: 10, t: 24, b: 4 },
    xaxis,
    yaxis: { ...rowAxis(calls.map(({ node }) => nodes.ids[node])), showticklabels: calls.length < 220 },
  });
}

function showRoute(route) {
  const { calls, kind, stops, onTime } = route, spread = onTime && spreads(route), [start, end] = dayOf(route);
  const fullest = data.loads.map(({ name }, i) => {
    const most = extent(calls.map(({ load }) => load[i]))[1];
    return `${name} ${amount(most)}` + (kind.capacity[i] < Infinity ? ` of ${amount(kind.capacity[i])}` : "");
  });
  const totals = [plural(stops.length, "stop"), `distance ${amount(calls.at(-1).distance)}`, `${momentText(start)} to ${momentText(end)}`];
  byId("route-totals").textContent = [...totals, ...fullest].join(", ");
  drawTimeline(route, spread);
  const header = ["stop", "window", "arrival", "wait", "departure", ...data.loads.map(({ name }) => name)];
  fillTable(byId("stops"), [...header, ...(onTime ? ["on time"] : [])], calls.map((call, stop) => [
    nodes.ids[call.node],
    windowText(call.node),
    momentText(call.arrival),
    call.wait > data.slack ? amount(call.wait) : "",
    momentText(call.departure),
    ...call.load.map(amount),
    ...(onTime ? [percent(onTime[stop])] : []),
  ]));
}
