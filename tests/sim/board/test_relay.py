"""The relay design through its serial port. test_bench.py has its other pins."""

from dataclasses import replace

import numpy as np
import pytest

from phasorforge.hdl.board.protocol import PLAY_TIMEOUT_SAMPLES, Command
from phasorforge.sim.driver.playback import adc_codes, relay_model, relay_results
from phasorforge.sim.driver.recording import Recording
from phasorforge.support.errors import InputError, ToolError


@pytest.fixture(scope="module")
def made(relay_configuration):
    return relay_configuration("dft")


def test_it_powers_up_in_service_with_the_bitstreams_settings(powered, made):
    host = powered(made)
    status = host.status()
    assert not (status.alarm or status.trip or status.record_held)
    assert host.read_settings() == made.power_up
    assert made.power_up.rate_hz(12_000_000) == pytest.approx(1920, rel=1e-6)
    with pytest.raises(InputError, match="holds no record"):
        host.read_record()


def test_the_recorder_keeps_the_latest_trip_from_a_ring_that_has_wrapped(
    powered, made, load_and_fault
):
    host, (load, fault) = powered(made), load_and_fault(made)
    for cycles in (3, 30):
        codes = np.hstack([np.tile(load, cycles), fault, np.tile(fault[:, -32:], 9)])
        codes[5] += np.arange(codes.shape[1]) % 5  # So that no two cycles are alike.
        model = relay_model(made.estimator, made.relay, codes, made.power_up)
        board = relay_results(host, made.estimator, codes)
        assert [ours.mismatches(theirs) for ours, theirs in zip(board, model, strict=True)] == [
            0
        ] * 7
        end = model[-1].codes["trip"].argmax() + 257
        recording = Recording.of(host.read_record()[0])
        assert np.array_equal(recording.codes, codes[:, max(0, end - 1023) : end])
        assert recording.decisions["trip"].sum() == 257
    assert host.status().record_number == 2


@pytest.mark.parametrize(
    ("name", "board"),
    [("dft", "icebreaker"), pytest.param("mmse", "ulx3s", marks=pytest.mark.exhaustive)],
)
def test_the_gates_equal_the_model_where_each_element_acts(
    powered, relay_configuration, stories, name, board
):
    made = relay_configuration(name, board)
    host, words = powered(made), made.power_up
    for element, samples in stories.items():
        codes = adc_codes(samples, words)
        model = relay_model(made.estimator, made.relay, codes, words)
        pairs = zip(relay_results(host, made.estimator, codes), model, strict=True)
        assert not any(ours.mismatches(theirs) for ours, theirs in pairs), element

        if element.replace("_", "-") in made.relay.scheme.left_out:
            continue
        # The story is the element's own: it brings the trip sooner, or else raises the alarm.
        decisions, switches = model[-1].codes, list(made.relay.graph.settings)
        others = np.multiply(words.codes, np.not_equal(switches, f"{element}_enabled"))
        without = relay_model(made.estimator, made.relay, codes, replace(words, codes=others))
        if alarms := made.relay.scheme.alarms(decisions):
            assert alarms == [element.replace("_", "-")] and not decisions["trip"].any()
        else:
            assert decisions["trip"].sum() > without[-1].codes["trip"].sum(), element


def test_settings_of_the_wrong_length_or_rate_change_nothing(powered, made):
    host = powered(made)
    with pytest.raises(ToolError, match="refused WRITE_SETTINGS"):
        host.request(Command.WRITE_SETTINGS, made.power_up.packed()[:-4])
    with pytest.raises(InputError, match="clocks for a sample"):
        host.write_settings(replace(made.power_up, step=20 * made.power_up.step))
    assert host.read_settings() == made.power_up


def test_the_fastest_rate_that_the_host_allows_is_met_and_a_faster_one_is_an_alarm(powered, made):
    host = powered(made)
    for period, alarm in ((made.latency + 2, False), (made.latency // 2, True)):
        host.request(Command.WRITE_SETTINGS, replace(made.power_up, step=2**32 // period).packed())
        host.port.board.wait(0.002)
        assert [host.status().alarm for _ in range(5)] == [alarm] * 5


def test_a_host_that_vanishes_does_not_leave_the_relay_out_of_service(powered, made):
    host, period = powered(made), 300
    host.request(Command.WRITE_SETTINGS, replace(made.power_up, step=2**32 // period).packed())
    host.request(Command.PLAY)
    host.port.board.exchange(b"", period * PLAY_TIMEOUT_SAMPLES // 16)
    assert host.status().playing
    host.port.board.exchange(b"", period * (PLAY_TIMEOUT_SAMPLES + 2))
    assert not host.status().playing
    with pytest.raises(ToolError, match="refused SAMPLES"):
        host.request(Command.SAMPLES, bytes(12))


@pytest.mark.exhaustive
@pytest.mark.parametrize("bits", [12, 18])
def test_other_input_widths_take_the_adcs_top_bits(
    powered, relay_configuration, load_and_fault, bits
):
    made = relay_configuration("mimic", "ulx3s", input_bits=bits, samples_per_cycle=20)
    load, fault = load_and_fault(made)
    codes = np.hstack([np.tile(load, 3), fault])
    board = relay_results(powered(made), made.estimator, codes)
    model = relay_model(made.estimator, made.relay, codes, made.power_up)
    assert not any(ours.mismatches(theirs) for ours, theirs in zip(board, model, strict=True))
    assert board[-1].codes["trip"][-1]
