"""The viewer in a real browser. All such tests are here, so that they share one."""

import cmath
import json
import re

import numpy as np
import pytest

import phasorforge
from phasorforge.cli.main import main
from phasorforge.sim.records import read_record, write_comtrade
from phasorforge.sim.report import Page
from phasorforge.sim.report.viewer import Panel, Trace, Viewer, packing
from phasorforge.sim.studies.compare import page as compare_page

AWKWARD = '</script><img src=x onerror=alert(1)> $$x$$ "电流" {{7*7}} <!--'
RATE, FAULT_S = 1600, 0.5
TIMES = np.arange(2 * RATE) / RATE
AXIS, MARGIN = 58, 8  # Pixels beside a plot's frame.
A = cmath.rect(1, np.radians(120))
# The fault's currents are made from these: zero, positive and negative sequence.
I0, I1, I2 = (cmath.rect(size, np.radians(at)) for size, at in [(300, 20), (900, -70), (500, -50)])


def wave(phasor, times, hertz=50):
    return np.sqrt(2) * (phasor * np.exp(2j * np.pi * hertz * times)).real


def viewed(record, folder, *words):
    assert main(["view", str(record), "-o", str(folder), *map(str, words)]) == 0
    return folder / "report.html"


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    voltages = [wave(64 * A**-k * cmath.rect(1, 0.5), TIMES) for k in range(3)]
    faults = [wave(I0 + I1 * A**-k + I2 * A**k, TIMES) for k in range(3)]
    size = abs(I0 + I1 + I2)
    faults[0] += wave(0.2 * size, TIMES, 150) + wave(0.1j * size, TIMES, 250) + 0.3 * size
    currents = [np.where(TIMES < FAULT_S, wave(100 * A**-k, TIMES), faults[k]) for k in range(3)]
    file = tmp_path_factory.mktemp("record") / "fault.cfg"
    return write_comtrade(
        file,
        [*voltages, *currents, TIMES, TIMES, TIMES],  # Enough panels for some to be folded.
        names=["VA", "VB", "VC", "IA", "IB", "IC", AWKWARD, "x", "y"],
        units=["kV"] * 3 + ["A"] * 3 + ["<b>", "x", "y"],
        rate=RATE,
        frequency=50,
        station=AWKWARD,
        digital={
            "Spare": False,
            "Closed": TIMES < 0.58,
            AWKWARD: True,
            "Trip": (TIMES >= 0.525) & (TIMES < 0.6),
        },
    )


@pytest.fixture(scope="module")
def loaded(open_page, record):
    return open_page(viewed(record, record.parent))


@pytest.fixture
def page(loaded):
    """The same page each time, since loading is the slow part. Tests undo their own toggles."""
    loaded.evaluate("viewer.axis.show(0.4, 0.8)")
    loaded.click("#toolbar >> text=Zoom")
    set_cursor(loaded, 1, 0.45)
    set_cursor(loaded, 2, 0.75)
    return loaded


def set_cursor(page, number, time):
    page.fill(f"#time-{number}", f"{time:.9f}")
    page.dispatch_event(f"#time-{number}", "change")
    page.evaluate("document.activeElement.blur()")
    page.settle()


def cursor(page, number):
    page.settle()
    return float(page.input_value(f"#time-{number}"))


def spans(page):
    """What each of Bokeh's plots has in view."""
    page.settle()
    return np.array(
        page.evaluate("viewer.axis.plots.map(({plot: {x_range: r}}) => [r.start, r.end])")
    )


def pixel(page, time, plot="#panel-2 .plot", down=0.5):
    page.locator(plot).scroll_into_view_if_needed()
    box, (start, stop) = page.locator(plot).bounding_box(), spans(page)[0]
    across = (box["width"] - AXIS - MARGIN) * (time - start) / (stop - start)
    return box["x"] + AXIS + across, box["y"] + down * box["height"]


def drag(page, start, stop):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*stop, steps=3)
    page.mouse.up()


def drawn(page, title):
    """The (times, values) of each line that Bokeh has for a panel, and the range of its axis."""
    page.settle()
    lines, axis = page.evaluate(
        """(title) => {
            const { plot } = viewer.data.panels.find((panel) => panel.title === title);
            const lines = plot.renderers.filter((renderer) => renderer.glyph.type === "Line");
            return [
                lines.map(({ data_source: { data } }) => [[...data.x], [...data.y]]),
                [plot.y_range.start, plot.y_range.end],
            ];
        }""",
        title,
    )
    return [np.array(line, float) for line in lines], axis


def table(page, section):
    """A readout's rows by their first cell, with the number that each other cell begins with."""
    page.settle()
    rows = page.locator(f"#{section} tbody tr").evaluate_all(
        "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    )
    return {
        name: [float(re.match(r"[-+.\de]*", text)[0] or "nan") for text in rest]
        for name, *rest in rows
    }


def phasors(page, section="phasors"):
    return {name: cmath.rect(r, np.radians(a)) for name, (r, a) in table(page, section).items()}


def near(phasor):
    """Angles are shown to a tenth of a degree."""
    return pytest.approx(phasor, rel=1.2e-3)


def legend(page, panel):
    page.settle()
    texts = page.locator(f"#panel-{panel} .legend output").all_text_contents()
    return np.array(texts).reshape(-1, 2)


@pytest.mark.exhaustive
def test_it_opens_on_the_fault_with_a_cursor_on_each_side(open_page, record):
    page = open_page(viewed(record, record.parent), 360, has_touch=True)
    start, stop = spans(page)[0]
    assert 0.4 < start < cursor(page, 1) < FAULT_S < cursor(page, 2) - 0.02 < stop < 0.8
    # On a phone, nothing lies beyond the screen's edge.
    edges = page.locator("canvas, table, #toolbar input").evaluate_all(
        "(all) => all.map((element) => element.getBoundingClientRect().right)"
    )
    assert 300 < max(edges) <= page.evaluate("document.documentElement.scrollWidth") == 360
    # A finger on a plot can still scroll the page.
    session, (x, y) = page.context.new_cdp_session(page), pixel(page, 0.65, "#panel-1 .plot")
    for step, kind in enumerate(["touchStart", *["touchMove"] * 6]):
        touch = {"type": kind, "touchPoints": [{"x": x, "y": y - 12 * step}]}
        session.send("Input.dispatchTouchEvent", touch)
    page.wait_for_function("scrollY > 0")
    assert spans(page)[0] == pytest.approx([start, stop])


def test_dragging_zooms_every_plot_down_to_single_samples(page, record):
    drag(page, pixel(page, 0.52), pixel(page, 0.56))
    assert spans(page) == pytest.approx(np.array([[0.52, 0.56]] * 3), abs=1e-3)
    drag(page, pixel(page, 0.53), pixel(page, 0.533))
    (times, values), *_ = drawn(page, "Currents")[0]
    assert 5 <= len(times) <= 8
    samples = np.rint(times * RATE).astype(int)
    assert (np.diff(samples) == 1).all()
    assert values == pytest.approx(read_record(record).channel("IA").values[samples], rel=1e-5)


@pytest.mark.exhaustive
def test_panning_the_wheel_the_overview_and_the_buttons(page):
    page.click("#toolbar >> text=Pan")
    drag(page, pixel(page, 0.6), pixel(page, 0.5))
    assert spans(page) == pytest.approx(np.array([[0.5, 0.9]] * 3), abs=2e-3)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.keyboard.up("Control")
    page.wait_for_function("viewer.axis.range.end - viewer.axis.range.start < 0.39")
    page.click("#zoom-cursors")
    assert spans(page)[0] == pytest.approx([0.42, 0.78])
    box = page.locator("#overview").bounding_box()
    x, second = box["x"] + AXIS, (box["width"] - AXIS - MARGIN) / 2
    drag(page, (x + 0.6 * second, box["y"] + 15), (x + 1.6 * second, box["y"] + 15))
    assert spans(page)[0] == pytest.approx([1.42, 1.78], abs=5e-3)
    page.click("#zoom-all")
    assert spans(page)[0] == pytest.approx(TIMES[[0, -1]])
    page.click("#zoom-in")
    assert np.diff(spans(page)[0]) == pytest.approx(TIMES[-1] / 2)


def test_cursors_give_the_stored_samples_and_the_time_between(page, record):
    page.mouse.click(*pixel(page, 0.7))
    drag(page, pixel(page, 0.45), pixel(page, 0.55))
    one, two = cursor(page, 1), cursor(page, 2)
    assert (one, two) == pytest.approx((0.55, 0.7), abs=1.1 / RATE)
    line = page.locator("#panel-2 .cursor.two").bounding_box()
    assert line["x"] + line["width"] / 2 == pytest.approx(pixel(page, two)[0], abs=1)
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Shift+ArrowLeft")
    assert cursor(page, 1) == pytest.approx(one + 1 / RATE - 0.02)
    samples = [round(cursor(page, k) * RATE) for k in (1, 2)]
    stored = np.array([channel.values[samples] for channel in read_record(record).channels[3:6]])
    assert legend(page, 2).astype(float) == pytest.approx(stored, rel=1e-4)
    count = samples[1] - samples[0]
    milliseconds, cycles = map(float, re.findall(r"[\d.]+", page.text_content("#between")))
    assert (milliseconds, cycles) == pytest.approx((1e3 * count / RATE, count / 32), abs=0.006)


def test_a_time_that_is_being_typed_outlasts_a_redraw(page):
    page.fill("#time-2", "0.5102")
    page.dispatch_event("#reference", "change")
    page.settle()
    page.keyboard.press("Enter")
    assert cursor(page, 2) == 0.51  # The nearest sample.
    page.fill("#time-2", "")
    page.keyboard.press("Enter")
    assert cursor(page, 2) == 0.51


def test_phasors_sequence_components_and_harmonics_are_those_put_in(page):
    turn = cmath.rect(1, -0.5)  # At first the angles are from VA.
    assert phasors(page)["IB"] == near((I0 + I1 / A + I2 * A) * turn)
    found = phasors(page, "sequence")
    assert [found[name] for name in ("I0", "I1", "I2", "V1")] == near(
        [I0 * turn, I1 * turn, I2 * turn, 64]
    )
    assert abs(found["V2"]) < 0.01
    page.select_option("#rotation", "ACB")
    assert phasors(page, "sequence")["I1"] == near(I2 * turn)
    page.select_option("#rotation", "ABC")
    harmonics = {order: row[0] for order, row in table(page, "harmonics").items() if row[0]}
    assert harmonics == {"DC": 30, "3": 20, "5": 10, "THD": 22.4}


def test_a_window_that_spans_the_fault_gives_what_the_model_does(page, record):
    page.select_option("#reference", index=0)
    set_cursor(page, 2, 811 / RATE)
    samples = read_record(record).channel("IA").values
    assert phasors(page)["IA"] == near(
        phasorforge.estimate(samples, "dft", samples_per_cycle=32)[811]
    )
    page.select_option("#reference", "VA")


def test_traces_and_panels_can_be_hidden_and_drawn_as_rms(page):
    top = drawn(page, "Currents")[1][1]
    page.uncheck("#panel-2 .legend input >> nth=0")
    lines, axis = drawn(page, "Currents")
    assert [line.size > 0 for line in lines] == [False, True, True]
    assert max(line[1].max() for line in lines[1:]) < axis[1] < 0.7 * top
    assert set(table(page, "phasors")) == {"VA", "VB", "VC", "IB", "IC"}
    page.check("#panel-2 .legend input >> nth=0")
    page.click("#toolbar >> text=RMS")
    rms = abs(I0 + I1 + I2) * np.sqrt(1 + 0.2**2 + 0.1**2 + 0.3**2)
    assert legend(page, 2)[0].astype(float) == pytest.approx([100, rms], rel=5e-4)
    page.click("#toolbar >> text=Samples")


def test_digital_channels_that_change_come_first_and_a_click_finds_the_edge(page):
    rows = page.locator("#digitals-shown .digital")
    assert [row.locator(".name, output").all_text_contents() for row in rows.all()] == [
        ["Trip", "on at 0.5250 s", "0", "0"],
        ["Closed", "off at 0.5800 s", "1", "0"],
    ]
    bars = page.evaluate("viewer.axis.plots[0].plot.renderers[0].data_source.data")
    on = np.array([bars["left"], bars["right"]]).T[np.array(bars["top"]) != bars["bottom"]]
    assert on == pytest.approx(np.array([[0.525, 0.6], [0.4, 0.58]]))
    page.mouse.click(*pixel(page, 0.603, "#digitals .plot", 0.27))
    assert cursor(page, 2) == 0.6
    page.click("#digitals-shown input >> nth=0")
    assert rows.locator(".name").all_text_contents() == ["Closed"]
    page.click("#more summary")
    page.click("#digitals-hidden input >> nth=0")
    assert rows.locator(".name").all_text_contents() == ["Trip", "Closed"]


def test_names_stay_text(open_page, record, tmp_path):
    # On a page of its own, because an unfolded panel's plot stays when it is folded again.
    page = open_page(viewed(record, tmp_path))
    page.click("#panel-3 summary")
    page.wait_for_selector("#panel-3 canvas")
    assert AWKWARD in table(page, "phasors")
    for place in ("dd", "#panel-3 .name", "#digitals-hidden .name", "#reference option"):
        assert AWKWARD in page.locator(place).all_text_contents()
    assert page.locator("main img, #viewer b").count() == 0


@pytest.mark.exhaustive
def test_a_cycle_of_no_whole_number_of_samples_a_skew_and_a_gap(open_page, tmp_path):
    times, skew = np.r_[0:200, 300:500] / 1000, 2e-4
    values = wave(10j, times + skew, 60) + wave(3, times, 180) + 4
    file = write_comtrade(
        tmp_path / "r.cfg", [values], names=["x"], units="A", rate=1000, frequency=60, times=times
    )
    file.write_text(re.sub(r"(\n1,x(,[^,]*){5}),0,", r"\1,200,", file.read_text()))
    page = open_page(viewed(file, tmp_path, "--from", 0.1, "--to", 0.45))
    page.click("#zoom-all")
    assert spans(page)[0] == pytest.approx([0.1, 0.45])
    for time in (0.15, 0.157, 0.317):
        set_cursor(page, 2, time)
        assert phasors(page)["x"] == near(10j)
        assert table(page, "harmonics")["3"] == [30]
    set_cursor(page, 1, 0.24)
    for time in (0.11, 0.314):  # Less than a cycle after the start, and after the gap.
        set_cursor(page, 2, time)
        assert np.isnan(table(page, "phasors")["x"]).all()
    assert legend(page, 1)[0, 0] == "–"


def test_thinning_is_said_and_keeps_every_peak_and_the_event(open_page, tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "MOST_BYTES", 100_000)
    times = np.arange(200_000) / RATE
    values = wave(100, times) + np.random.default_rng(0).normal(0, 1, len(times))
    values[100_000:100_160] *= 10
    # Too small to be taken for events, and so in thinned parts.
    peaks = np.array([12_320, 51_216, 150_016, 199_984])
    values[peaks] *= 1.15
    report = Page("Long")
    trace = Trace("IA", times, values, "#000", waveform=True)
    report.viewer(Viewer(50, [Panel("I", "A", [trace])], event_s=times[100_000]))
    page = open_page(report.save(tmp_path))
    said = np.array(re.findall(r"([\d.]+) to ([\d.]+) s", page.text_content("#thinned")), float)
    inside = (said[:, :1] <= times) & (times <= said[:, 1:] + 1e-3)
    assert inside.any(0)[peaks].all() and not inside[:, 99_000:101_000].any()
    set_cursor(page, 2, times[100_100])
    assert float(legend(page, 1)[0, 1]) == pytest.approx(values[100_100], rel=1e-4)
    assert phasors(page)["IA"] == pytest.approx(1000, rel=0.01)
    for peak in peaks:
        page.evaluate(f"viewer.axis.show({times[peak] - 10}, {times[peak] + 10})")
        (((shown_times, shown),), _) = drawn(page, "I")
        at = np.abs(shown - values[peak]).argmin()
        assert (shown[at], shown_times[at]) == pytest.approx((values[peak], times[peak]), abs=0.05)
    set_cursor(page, 2, times[peaks[0]])
    assert legend(page, 1)[0, 1].endswith(f"… {values[peaks[0]]:.3g}")
    assert "thinned" in page.text_content("#measured-at")
    assert np.isnan(table(page, "phasors")["IA"]).all()


def test_a_figure_is_whole_on_a_phone_and_a_tap_enlarges_it(open_page, tmp_path):
    report = Page(AWKWARD * 3)
    report.table([AWKWARD] * 9, [[AWKWARD] * 9])
    with report.figure("line", "A line.") as (axes,):
        axes.plot([0, 1])
    page = open_page(report.save(tmp_path), 360, has_touch=True)
    box = page.locator("img").bounding_box()
    assert page.evaluate("document.images[0].naturalWidth") > 1000
    assert box["x"] + box["width"] <= page.evaluate("document.documentElement.scrollWidth") == 360
    page.tap("img")
    assert page.locator("img").bounding_box()["width"] > 2 * box["width"]


def test_the_relays_trip_its_impedance_and_the_records_own_trip(
    open_page, cli, tmp_path, monkeypatch
):
    monkeypatch.setattr("phasorforge.sim.studies.relay.report._fault_figures", lambda *_: None)
    z1, inception = 4 + 40j, 0.3
    before = [wave(127e3 * A**-k, TIMES) for k in range(3)] + [0 * TIMES] * 3
    # A three-phase fault half way along a line that was open at its far end.
    currents = [60e3 / (z1 / 2) * A**-k for k in range(3)]
    after = [wave(x, TIMES) for x in (*(i * z1 / 2 for i in currents), *currents)]
    record = write_comtrade(
        tmp_path / "r.cfg",
        np.where(inception > TIMES, before, after),
        names=["VA", "VB", "VC", "IA", "IB", "IC"],
        units="VVVAAA",
        rate=RATE,
        frequency=50,
        digital={"Spare": False, "Their trip": TIMES >= 0.35},
    )
    settings = tmp_path / "relay.toml"
    settings.write_text("[line]\nlength_km = 100\nz1_ohm = [4, 40]\nz0_ohm = [30, 120]\n")
    words = ("--settings", settings, "-e", "dft", "--from", 0.105, "--to", 0.6, "--json")
    result = json.loads(cli("relay", record, *words, "-o", tmp_path)[1])
    assert inception < result["trip_time_s"] < inception + 0.04
    page = open_page(tmp_path / "report.html")
    assert cursor(page, 1) == pytest.approx(result["trip_time_s"], abs=1e-6)
    rows = page.locator("#digitals-shown .digital").all()
    rows = [row.locator("span, .change").all_text_contents() for row in rows]
    assert rows[-2:] == [
        ["ours", "trip", f"on at {result['trip_time_s']:.4f} s"],
        ["record", "Their trip", "on at 0.3500 s"],
    ]
    assert "zone 1" in [name for _, name, _ in rows]

    loops = table(page, "plane")
    assert set(loops) == {"AB", "BC", "CA"}
    assert loops["BC"][:2] == pytest.approx([2, 20], abs=0.01)
    points = page.evaluate(
        """Bokeh.index.roots.find((view) => view.el.closest("#plane")).model.renderers
            .filter(({ glyph }) => glyph.type === "Scatter")
            .flatMap(({ data_source: { data } }) => [...data.x, ...data.y])"""
    )
    assert points == pytest.approx([2, 20] * 3, abs=0.01)
    page.select_option("#reference", index=0)
    for method in ("dft", "one-cycle DFT"):
        page.select_option("#method", method)
        assert phasors(page, "sequence")["I1"] == near(currents[0] / 1e3)
    page.mouse.click(*pixel(page, 0.352, "#digitals .plot", 1 - 1.3 / (len(rows) + 1)))
    assert cursor(page, 2) == 0.35
    later = float(page.text_content("#between").split()[0])
    assert later == pytest.approx(1e3 * (0.35 - result["trip_time_s"]), abs=1e-3)
    page.click("#zoom-all")
    assert spans(page)[0] == pytest.approx([0.105, 0.6])


@pytest.mark.exhaustive
def test_compare_shows_each_estimator_against_the_reference(open_page, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(compare_page, "_channel", lambda *_: None)  # Its figures are slow to draw.
    since = TIMES - FAULT_S
    fault = wave(2j, TIMES) + 2 * np.exp(-np.abs(since) / 0.04)
    layout = {"names": ["IA"], "units": ["kA"], "rate": RATE, "frequency": 50, "ratios": [10]}
    record = write_comtrade(tmp_path / "r.cfg", [np.where(since > 0, fault, 0)], **layout)
    words = ("-e", "dft", "-e", "mimic", "--primary", "--from", 0.205, "-o", tmp_path)
    assert cli("compare", record, *words)[0] == 0
    page = open_page(tmp_path / "report.html")
    set_cursor(page, 2, 845 / RATE)
    samples = 10 * read_record(record).channel("IA").values
    model = {
        name: phasorforge.estimate(samples, name, samples_per_cycle=32)[845]
        for name in ("dft", "mimic")
    }
    found = phasors(page)
    assert [found[f"IA, {name}"] for name in model] == near(list(model.values()))
    assert found["IA, fitted reference"] == near(20j)
    assert legend(page, 2)[:2, 1].astype(float) == near(np.abs(list(model.values())))
    errors = [100 * abs(phasor / 20j - 1) for phasor in model.values()]
    assert legend(page, 3)[:, 1].astype(float) == pytest.approx(errors, abs=0.03)
