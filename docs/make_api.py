"""Write docs/api.md from the docstrings: python docs/make_api.py"""

import ast
import inspect
import re
import textwrap
from pathlib import Path

import xarray as xr

import qxr

HOLDERS = {"qxr": qxr, "ds.avf": xr.Dataset.avf, "ds.avo": xr.Dataset.avo}

TASKS = {
    "Open, save and draw": {
        "qxr": "open_dataset save standardize plot example_survey fetch_data "
        "InputError InputWarning",
    },
    "Read tables": {
        "qxr": "read_horizon read_velocity read_wavelet read_well read_deviation read_checkshots "
        "read_layers",
    },
    "Measure and undo loss": {"ds.avf": "q_field interval_q compensate"},
    "Measure Q in a well": {"ds.avf": "vsp_q", "qxr": "first_breaks"},
    "Measure the Q of a reservoir": {"ds.avf": "tie wavelet invert_q invert_anelastic"},
    "Describe an anomaly": {"qxr": "snap extract", "ds.avf": "attributes balance"},
    "Split traces by frequency": {"ds.avf": "fst spectra tiles from_tiles stockwell"},
    "Prepare gathers": {"ds.avo": "nmo correct_spreading to_angle match_wavelet trim"},
    "AVO": {"ds.avo": "shuey fatti aki_richards smith_gidlow ursenbach convert classify"},
    "Model rocks and traces": {
        "qxr": "layers block dix substitute synthesize ricker ormsby attenuate",
        "ds.avo": "reflectivity scattering",
    },
}

INTRODUCTION = """# API

Made from the docstrings by `python docs/make_api.py`. Any call raises `InputError` for an argument
of the wrong kind or out of range; **Raises** lists its other causes. A fault of one trace raises
nothing, and gives NaN and a flag. A doubt about the data is an `InputWarning`.
"""


def signature(title, function):
    """With the types as the source spells them, which no version of Python or numpy changes."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    parameters = re.sub(r"^self(, )?", "", ast.unparse(definition.args))
    typed = f"({parameters}) -> {ast.unparse(definition.returns)}".replace("xr.", "")
    return f"`{title}{typed.replace('=', ' = ')}`"


def entry(title, member):
    lines = [f"### `{title}`", ""]
    if inspect.isfunction(member):
        lines += [signature(title, member), ""]
    summary, *rest = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(member).replace("``", "`"))
    lines += [summary.strip(), ""]
    for heading, body in zip(rest[::2], rest[1::2], strict=True):
        items = re.findall(r"^(\S.*)\n((?: +.*\n?)+)", body, re.MULTILINE)
        if heading == "Parameters":
            lines += [f"- `{names}`: {' '.join(text.split())}" for names, text in items]
        elif heading == "Raises":
            errors = (f"`{error}`: {' '.join(text.split())}" for error, text in items)
            lines.append(f"**Raises** {' '.join(errors)}")
        elif heading == "Examples":
            lines += ["```pycon", textwrap.dedent(body).strip(), "```"]
        else:
            lines.append(f"**{heading}:** {' '.join(body.split())}")
        lines.append("")
    return lines


def page():
    calls = {
        task: [(prefix, name) for prefix, names in holders.items() for name in names.split()]
        for task, holders in TASKS.items()
    }
    public = {
        (prefix, name)
        for prefix, holder in HOLDERS.items()
        for name, _ in inspect.getmembers(holder, callable)
        if not name.startswith("_")
    }
    if missing := public - {call for listed in calls.values() for call in listed}:
        raise SystemExit(f"Give {sorted(missing)} a place in TASKS.")
    lines = [INTRODUCTION, "| Task | Calls |", "|---|---|"]
    for task, listed in calls.items():
        links = (f"[`{name}`](#{prefix.replace('.', '')}{name.lower()})" for prefix, name in listed)
        lines.append(f"| {task} | {', '.join(links)} |")
    lines.append("")
    for task, listed in calls.items():
        lines += [f"## {task}", ""]
        for prefix, name in listed:
            lines += entry(f"{prefix}.{name}", getattr(HOLDERS[prefix], name))
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
