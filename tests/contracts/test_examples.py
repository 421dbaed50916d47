"""The notebooks and scripts in examples/."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

import qxr

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_with_no_outside_file_and_draws(tmp_path, monkeypatch, path):
    monkeypatch.delenv("MPLBACKEND")
    book = nbformat.read(path, as_version=4)
    NotebookClient(book, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2


@pytest.fixture
def script(tmp_path, monkeypatch, capsys):
    """Run a script into ``tmp_path``, and give what it printed."""

    def run(name, *folders):
        monkeypatch.syspath_prepend(EXAMPLES)
        monkeypatch.setattr(sys, "argv", [name, *map(str, (*folders, tmp_path))])
        runpy.run_path(str(EXAMPLES / f"{name}.py"))
        plt.close("all")
        assert list(tmp_path.glob("*.png"))
        return capsys.readouterr().out

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("paper_innanen", "second_order, 10 and 60 Hz: Q = 10.042"),
        ("paper_bird", "exact: the largest error is 0.0"),
        ("paper_moradi", "moradi_sensitivities.png"),
        ("paper_xu", "LSSI: [ 25.  70. 120.]"),
    ],
)
def test_a_papers_experiments_are_remade(script, name, printed):
    assert printed in script(name)


@pytest.mark.slow
def test_ursenbachs_comparison_gives_the_manuals_table(script, data):
    table = [line for line in script("paper_ursenbach", data).split("\n") if line.startswith("|")]
    assert "\n".join(table) in (ROOT / "docs" / "accuracy.md").read_text(encoding="utf-8")
    rows = {cells[0]: cells[1:] for cells in (line.strip("| ").split(" | ") for line in table[2:])}
    assert rows["Fatti"][:2] == ["0.0170", "0.0127"]
    assert rows["Ursenbach, both"][:2] == ["0.0106", "0.0171"]
    assert rows["Ursenbach, linear (eq. 4)"][0] == "0.0232"
    assert all(float(row[4]) == pytest.approx(float(row[3]), rel=0.15) for row in rows.values())


@pytest.mark.slow
def test_every_field_trace_has_a_value_or_a_flag(script, data, tmp_path):
    script("field_survey", data)
    q = qxr.open_dataset(tmp_path / "penobscot_q.nc")
    assert (q.inverse_q.notnull() | (q.flag > 0)).all()
    assert q.inverse_q.count() == q.horizon.count() == 536


@pytest.mark.slow
def test_a_script_with_no_arguments_fetches_its_data(data, tmp_path, monkeypatch):
    monkeypatch.setenv("QXR_TEST_DATA", str(data))
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["field_avo.py"])
    runpy.run_path(str(EXAMPLES / "field_avo.py"))
    plt.close("all")
    assert (tmp_path / "qxr-output" / "volve_avo.png").exists()


@pytest.mark.slow
def test_the_flattened_field_gather_is_found_out(script, data):
    assert "flags 3 of 3 layers" in script("field_interval_q", data)


@pytest.mark.slow
def test_the_real_stack_gains_high_frequencies(script, data):
    before, after = re.findall(r"([\d.]+) Hz", script("field_sharper_stack", data))
    assert float(after) > float(before)


@pytest.mark.slow
def test_the_real_vsp_shows_loss_in_its_sediments(script, data):
    assert "In the sediments, the apparent 1/Q is 0.02" in script("field_vsp", data)


@pytest.mark.slow
def test_f3s_bright_spot_is_bright_and_its_loss_is_not_overclaimed(script, data):
    printed = script("field_bright_spot", data)
    assert "3.5 times as bright" in printed
    assert "cannot tell whether it is lossy" in printed


@pytest.mark.slow
def test_both_field_gathers_give_avo(script, data, tmp_path):
    assert "Volve r_ip, Ursenbach: correlation 0.9" in script("field_avo", data)
    for name in ("volve", "gom"):
        assert qxr.open_dataset(tmp_path / f"{name}_avo.nc").gradient.notnull().mean() > 0.9


@pytest.mark.slow
def test_the_steps_keep_the_gas_and_lose_the_false_anomaly(script):
    printed = script("gas_under_loss")
    assert "prepared, gas sand: anomalous at 20 CDPs; class 3" in printed
    # Half the line is far past the threshold. The rest is so near it that noise decides.
    assert int(printed.split("as delivered, hard streak: anomalous at ")[1].split()[0]) >= 20
    assert "prepared, hard streak: anomalous at 0" in printed


@pytest.mark.slow
def test_delivered_stacks_give_a_map_of_the_gas(script):
    printed = script("class_map")
    assert "Over gas: 100% class 3" in printed
    assert "Over brine: 0% class 3" in printed


@pytest.mark.slow
def test_gas_is_told_from_brine_and_from_tuning_away_from_the_well(script):
    verdicts = [line.split()[-4] for line in script("gas_or_brine").split("\n") if "CDPs" in line]
    assert verdicts == ["0%", "0%", "100%"]


@pytest.mark.slow
def test_a_real_interval_gets_a_q_or_a_bound(script, data):
    printed = script("field_well_tie", data)
    assert "volve: correlation 0.9" in printed
    assert "Q is" in printed


@pytest.mark.slow
def test_a_little_patchy_gas_is_seen_in_well_2_and_none_or_much_is_not(script, data):
    verdicts = [line for line in script("fluid_feasibility", data).split("\n") if " m: " in line]
    assert len(verdicts) == 4
    assert all(line.endswith(("[0.1]", "[0.02, 0.1]")) for line in verdicts)
