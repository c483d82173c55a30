// Joins the page's controls to the plots and the readouts.

const MOST_DIGITALS = 40; // Drawn at first. The rest are one tick away.
const SNAP_PIXELS = 12;

const viewer = $("#viewer");
const data = await readData($("#viewer-data").textContent);
const cycle = data.frequency ? 1 / data.frequency : (data.stop - data.start) / 50;
const cursors = [data.start, data.start];
const chosen = (name) => $(`input[name=${name}]:checked`, viewer)?.value;
const active = () => Number(chosen("cursor"));
const framePixels = () => $("#overview").clientWidth - AXIS_PIXELS - MARGIN_PIXELS;
// Enough decimals to tell two samples apart.
const decimals = Math.max(6, Math.ceil(-Math.log10(data.clocks[0][1] - data.clocks[0][0])) + 1 || 0);

const axis = new TimeAxis(data, (time, digital) => {
  const edge = nearest([digital?.edges ?? []], time);
  const reach = (SNAP_PIXELS * (axis.range.end - axis.range.start)) / framePixels();
  place(active(), Math.abs(edge - time) < reach ? edge : time);
});

/** Returns a function that asks for `work` to be done once, before the next frame is drawn. */
function onceAFrame(work) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      work();
    });
  };
}

/** Puts a cursor on the sample or digital edge nearest to `time`, and makes it the chosen one. */
function place(cursor, time) {
  cursors[cursor] = nearest([...data.clocks, ...data.digitals.map(({ edges }) => edges)], time);
  $$("input[name=cursor]")[cursor].checked = true;
  // Here and not with the other readouts, whose redraw would wipe a time that is being typed.
  $(`#time-${cursor + 1}`).value = cursors[cursor].toFixed(decimals);
  measure();
}

function bringIntoView(time) {
  const { start, end } = axis.range;
  if (time < start || time > end) axis.show(time - (end - start) / 2, time + (end - start) / 2);
}

function showEvent() {
  const [first, last] = [Math.min(data.event, ...firstCursors), Math.max(data.event, ...firstCursors)];
  axis.show(first - 2 * cycle, Math.max(data.event + 12 * cycle, last + 4 * cycle));
}

function moveCursorLines() {
  const { start, end } = axis.range;
  cursors.forEach((time, k) => {
    const share = (time - start) / (end - start);
    viewer.style.setProperty(`--at-${k + 1}`, share > -1e-6 && share < 1 + 1e-6 ? share : -1);
  });
}

const shownDigitals = () => data.digitals.filter((digital) => digital.box.checked);

function arrangeDigitals() {
  for (const { row, box } of data.digitals) $(box.checked ? "#digitals-shown" : "#digitals-hidden").append(row);
  const hidden = data.digitals.filter(({ box }) => !box.checked);
  const constant = hidden.filter(({ edges }) => !edges.length).length;
  $("#more").hidden = !hidden.length;
  $("#more output").value = `${hidden.length}, of which ${constant} never change`;
  viewer.style.setProperty("--rows", shownDigitals().length);
}

/** Brings the plots up to date. A folded panel's plot is made when it is first opened. */
function drawNow() {
  for (const panel of data.panels.filter(({ open }) => open)) {
    (panel.update ??= analogChart(axis, panel, $(".plot", panel.element)))();
  }
  updateDigitals?.();
  for (const { row, edges, initial } of shownDigitals()) {
    const next = latest(edges, axis.range.start) + 1;
    const text = `${isOn(initial, next) ? "on" : "off"} at ${edges[next]?.toFixed(decimals - 2)} s`;
    $(".change", row).value = edges[next] <= axis.range.end ? text : "";
  }
  moveCursorLines();
}

/** Brings everything that depends on the cursors up to date. */
function measureNow() {
  const fill = (element, text) => $$("output.one, output.two", element).forEach((output, k) => (output.value = text(cursors[k])));
  const between = cursors[1] - cursors[0], time = cursors[active()];
  const cycles = data.frequency ? `, ${(between / cycle).toFixed(2)} cycles` : "";
  $("#between").value = `${(1e3 * between).toFixed(decimals - 3)} ms${cycles}`;
  for (const trace of data.traces.filter(({ panel }) => panel?.open)) fill(trace.legend, (t) => valueText(data, trace, t));
  for (const { row, edges, initial } of data.digitals) fill(row, (t) => Number(isOn(initial, latest(edges, t))));
  const why = isThinned(data, time - cycle, time) ? ": thinned here" : data.frequency ? "" : ": give --frequency for phasors";
  $("#measured-at").textContent = `At cursor ${active() + 1}, ${time.toFixed(decimals)} s${why}`;
  $("#measured-at").className = active() ? "two" : "one";
  showPlane?.(time, cursors[1 - active()]);
  showPhasors(time);
  showHarmonics(data, time);
  moveCursorLines();
}

const draw = onceAFrame(drawNow), measure = onceAFrame(measureNow);

function readControls() {
  axis.setDrag(chosen("drag"));
  for (const panel of data.panels) {
    panel.open = panel.element.open;
    for (const trace of panel.traces) {
      const asRms = panel.open && trace.waveform && chosen("draw") === "rms";
      trace.drawn = asRms ? (trace.rms ??= runningRms(data, trace)) : trace.values;
      trace.shown = $("input", trace.legend).checked;
    }
  }
  draw();
  measure();
}

data.panels.forEach((panel, k) => {
  const element = (panel.element = $(`#panel-${k + 1}`));
  $$(".legend label", element).forEach((legend, at) => (panel.traces[at].legend = legend));
  element.addEventListener("toggle", readControls);
});
$$(".digital", viewer).forEach((row, k) => {
  const digital = Object.assign(data.digitals[k], { row, box: $("input", row) });
  digital.box.checked = digital.drawn && k < MOST_DIGITALS;
  digital.box.addEventListener("change", arrangeDigitals);
});
viewer.addEventListener("change", readControls);

cursors.forEach((_, k) => $(`#time-${k + 1}`).addEventListener("change", ({ target }) => {
  place(k, Number.isFinite(target.valueAsNumber) ? target.valueAsNumber : cursors[k]);
  bringIntoView(cursors[k]);
}));
for (const line of $$(".cursor", viewer)) {
  line.onpointerdown = ({ pointerId }) => line.setPointerCapture(pointerId);
  line.onpointermove = line.onpointerup = ({ pointerId, clientX }) => {
    if (!line.hasPointerCapture(pointerId)) return;
    const share = (clientX - line.parentElement.getBoundingClientRect().left - AXIS_PIXELS) / framePixels();
    const { start, end } = axis.range;
    place(line.matches(".one") ? 0 : 1, start + Math.max(0, Math.min(1, share)) * (end - start));
  };
}
// Bokeh takes a touch that turns into a scroll of the page for the end of a drag, and would zoom.
viewer.addEventListener("pointercancel", () => {
  const { start, end } = axis.range;
  setTimeout(() => axis.show(start, end));
}, { capture: true });
document.addEventListener("keydown", (event) => {
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!direction || event.altKey || event.target.matches("select, [type=number], .scroll")) return;
  event.preventDefault();
  const time = cursors[active()];
  place(active(), event.shiftKey ? time + direction * cycle : neighbour(data.clocks, time, direction));
  bringIntoView(cursors[active()]);
});

const buttons = {
  "#zoom-in": () => axis.zoom(2, cursors[active()]),
  "#zoom-out": () => axis.zoom(0.5, cursors[active()]),
  "#zoom-all": () => axis.show(data.start, data.stop),
  "#zoom-event": showEvent,
  "#zoom-cursors": () => {
    const margin = 0.1 * Math.abs(cursors[1] - cursors[0]) || cycle;
    axis.show(Math.min(...cursors) - margin, Math.max(...cursors) + margin);
  },
};
for (const [selector, action] of Object.entries(buttons)) $(selector)?.addEventListener("click", action);

// Without an event they stand a third and two thirds of the way; with one, before it and after it.
const firstCursors = data.cursors ?? (data.event === null
  ? [1, 2].map((thirds) => data.start + (thirds * (data.stop - data.start)) / 3)
  : [data.event - cycle, data.event + 1.5 * cycle]);
if (data.event !== null) showEvent();
readControls();
if (data.digitals.length) arrangeDigitals();
const updateDigitals = data.digitals.length ? digitalChart(axis, shownDigitals, $("#digitals .plot")) : null;
const showPhasors = phasorReadout(data);
const showPlane = data.plane ? planeReadout(data) : null;
const outlined = data.panels.find(({ open, traces }) => open && traces[0].symbol.startsWith("I")) ?? data.panels[0];
overviewChart(axis, outlined.traces.filter((trace, k) => trace.waveform || !k), $("#overview"));
firstCursors.forEach((time, k) => place(k, time));
onMove(axis.range, draw);
new ResizeObserver(draw).observe(viewer);

// For the tests and the browser's console.
window.viewer = { data, axis, cursors };
requestAnimationFrame(() => viewer.setAttribute("aria-busy", "false"));
