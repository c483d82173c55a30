import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import phasorforge
from phasorforge.hdl.synthesis import measure_core
from phasorforge.model.estimators import ESTIMATORS
from phasorforge.model.estimators.dft import Dft
from phasorforge.model.fixed import Format, evaluate
from phasorforge.sim.deliver import generate
from phasorforge.sim.rtl.build import verilator
from phasorforge.sim.rtl.cocotb_run import run_cocotb

DESIGN = {"channels": 3, "samples_per_cycle": 12, "input_bits": 12}
TID = "      .out_channel(m_axis_tid)\n  "


@pytest.fixture
def folder(tmp_path):
    generate(phasorforge.estimator("mimic", **DESIGN), tmp_path, "relay_dsp", axi=True, board=None)
    return tmp_path


class Clipping(Dft):
    """It saturates above half of full scale, so that `tuser` is seen to rise."""

    linear = False

    def datapath(self, x):
        return super().datapath(x.to(Format(11, 11)))


@pytest.fixture(scope="module")
def clipping(tmp_path_factory):
    folder, design = tmp_path_factory.mktemp("core"), phasorforge.estimator(Clipping, **DESIGN)
    generate(design, folder, "relay_dsp", axi=True, board=None, max_error=100)
    return folder


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def fusesoc(folder, target):
    tools = [Path(sys.executable).parent, os.environ["PATH"]]
    command = [sys.executable, "-m", "fusesoc.main", "--cores-root", ".", "run", "--target", target]
    homes = {f"XDG_{kind}_HOME": str(folder / "home") for kind in ("CACHE", "CONFIG", "DATA")}
    return subprocess.run(
        [*command, "phasorforge:phasor:relay_dsp"],
        cwd=folder,
        env=os.environ | homes | {"PATH": os.pathsep.join(map(str, tools))},
        capture_output=True,
        text=True,
    )


def test_another_process_and_cache_give_the_same_bytes(folder, tmp_path_factory):
    again, cache = tmp_path_factory.mktemp("again"), tmp_path_factory.mktemp("cache")
    words = [
        "--config",
        folder / "relay_dsp.toml",
        "--name",
        "relay_dsp",
        "--axi",
        "--no-resources",
    ]
    subprocess.run(
        [sys.executable, "-m", "phasorforge", "generate", *words, "-o", again],
        env=os.environ | {"PHASORFORGE_CACHE": str(cache), "PYTHONHASHSEED": "7"},
        check=True,
        cwd=cache,
    )
    assert contents(again) == contents(folder)
    assert not any(str(Path.home()).encode() in text for text in contents(folder).values())


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.exhaustive] * (n == "era")) for n in ESTIMATORS]
)
def test_the_verilog_passes_lint_with_no_flags(name, tmp_path):
    generate(phasorforge.estimator(name), tmp_path, "core", axi=True, board=None)
    assert "%Warning" not in verilator(["--lint-only", "core_axis.v", "core.v"], tmp_path)
    assert (tmp_path / "core.v").read_text().count("lint_off") == 1


def test_the_data_sheet_and_header_state_what_was_built(cli, tmp_path):
    status, out, _ = cli("generate", "-e", "dft", "-o", tmp_path, "--json")
    assert status == 0 and len(json.loads(out)["files"]) == 6
    sheet, verilog = ((tmp_path / f"phasor_dft.{kind}").read_text() for kind in ("md", "v"))
    used = measure_core(phasorforge.estimator("dft").program)
    assert f"| {used.logic_cells} | 1 | {used.brams} |" in sheet and "Proven bound" in sheet
    assert "| `out_re` | out | 18 | fxp-s18/16 |" in sheet
    assert "Latency: 10 clocks" in verilog and "output signed [17:0] out_re;" in verilog


def test_fusesoc_lints_the_core_and_its_bench_catches_a_wrong_vector(folder):
    assert fusesoc(folder, "lint").returncode == 0
    assert "PASS" in fusesoc(folder, "sim_verilator").stdout
    (work,) = folder.glob("build/*/sim_verilator")
    vectors = work / "relay_dsp_vectors.hex"
    lines = vectors.read_text().split()
    lines[40] = f"{int(lines[40], 16) ^ 8:x}"
    vectors.write_text("\n".join(lines))
    rerun = subprocess.run([work / "Vrelay_dsp_tb"], cwd=work, capture_output=True, text=True)
    assert rerun.returncode and "FAIL: result 40" in rerun.stdout + rerun.stderr


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
def test_the_bench_passes_in_a_four_state_simulator(folder):
    assert "PASS" in fusesoc(folder, "sim").stdout


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
@pytest.mark.parametrize(
    ("right", "wrong", "verdict"),
    [
        ("", "", "PASS"),
        ("m_axis_tvalid = out_valid", "m_axis_tvalid = 0 && out_valid", "axis gave no result"),
        ("out_valid && !taken", "out_valid", "FAIL: result"),
        ("tvalid && m_axis_tready", "tvalid", "was withdrawn"),
        (
            "(m_axis_tuser),\n" + TID + ");",
            "()," + TID + "); assign m_axis_tuser = 0;",
            "FAIL: result",
        ),
        ("m_axis_tid == 2'd2", "m_axis_tid == 2'd1", "tlast is wrong"),
        ("{15{out_im[17]}}", "{14'd0, out_im[17]}", "out_im is not sign-extended"),
    ],
)
def test_the_delivered_bench_catches_a_wrong_wrapper(clipping, right, wrong, verdict, tmp_path):
    shutil.copytree(clipping, tmp_path, dirs_exist_ok=True)
    wrapper = tmp_path / "relay_dsp_axis.v"
    assert right in wrapper.read_text()
    wrapper.write_text(wrapper.read_text().replace(right, wrong, 1))
    sheet = (tmp_path / "relay_dsp.md").read_text()
    (command,) = [line for line in sheet.splitlines() if "iverilog" in line]
    done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert verdict in done.stdout and (done.returncode == 0) == (verdict == "PASS")


def test_the_axi_wrapper_carries_the_models_bits(clipping, monkeypatch):
    codes = np.random.default_rng(0).integers(-2048, 2048, (3, 40))
    model = evaluate(phasorforge.estimator(Clipping, **DESIGN).estimator.graph, codes)
    expected = np.stack([model.codes["re"], model.codes["im"]]).T.reshape(40, 6)
    assert 10 < model.saturated.sum() < 110
    verilog = "".join((clipping / f"relay_dsp{part}.v").read_text() for part in ("", "_axis"))
    monkeypatch.syspath_prepend(Path(__file__).parent)
    job = (codes.T.ravel().tolist(), expected.tolist(), model.saturated.T.tolist())
    assert run_cocotb(verilog, "relay_dsp_axis", "axis_tests", job) == ["frames_equal_the_model"]


def test_polar_outputs_are_in_the_hardware():
    wave = np.sqrt(2) * 0.5 * np.cos(2 * np.pi * np.arange(64) / 32 + 2.5)
    result = phasorforge.estimator("dft", polar=True).run(wave, "rtl", full_scale=1)
    assert result.fxp("magnitude").get_val()[-1] == pytest.approx(0.5, abs=1e-4)
    assert result.fxp("angle").get_val()[-1] == pytest.approx(2.5 / np.pi, abs=1e-4)


@pytest.mark.parametrize("name", ["module", "2fast", "a b", "x); $finish; //", "../up", "a__b", ""])
def test_a_bad_module_name_is_refused_and_nothing_is_written(name, cli, tmp_path):
    status, _, err = cli("generate", "-e", "dft", "--name", name, "-o", tmp_path / "core")
    assert status == 2 and len(err.splitlines()) == 1 and "Verilog" in err
    assert not list(tmp_path.iterdir())


def test_the_c_model_checks_itself_and_can_be_called_from_cpp(cli, project, tmp_path):
    name = f"{project / 'examples' / 'one_pole.py'}:OnePole"
    words = ["-e", name, "--c-model", "--name", "core", "--no-resources", "-o", tmp_path]
    assert cli("generate", *words)[0] == 0
    sheet = (tmp_path / "core.md").read_text()
    (command,) = [line for line in sheet.splitlines() if "core_check.c" in line]
    done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.startswith("PASS") and "has feedback" in sheet

    (tmp_path / "caller.cpp").write_text("""#include <stdio.h>
    #include "core.h"
    int main() {
        static core_state s;  core_output out;
        core_reset(&s);
        core_step(&s, 16384, &out);
        printf("%f %d %d", out.re / double(1 << CORE_RE_FRACTION_BITS), out.im, out.saturated);
    }""")
    command = "cc -c core.c && g++ -Wall -Werror caller.cpp core.o -o caller && ./caller"
    printed = subprocess.check_output(command, shell=True, cwd=tmp_path, text=True)
    first = np.sqrt(2) * 0.5 * (1 - np.exp(-1 / 32))
    assert [float(word) for word in printed.split()] == pytest.approx([first, 0, 0], abs=2e-5)
