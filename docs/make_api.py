"""Write docs/api.md from the docstrings: python docs/make_api.py"""

import inspect
import re
import textwrap
from pathlib import Path

import xarray as xr

import qxr


def entry(prefix, name, member):
    title = f"{prefix}.{name}"
    lines = [f"### `{title}`", ""]
    if inspect.isfunction(member):
        parameters = inspect.signature(member).parameters.values()
        bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
        lines += [f"`{title}{inspect.Signature(bare)}`", ""]
    summary, *rest = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(member).replace("``", "`"))
    lines += [summary.strip(), ""]
    for heading, body in zip(rest[::2], rest[1::2], strict=True):
        if heading == "Parameters":
            for names, text in re.findall(r"^(\S.*)\n((?: +.*\n?)+)", body, re.MULTILINE):
                lines.append(f"- `{names}`: {' '.join(text.split())}")
        elif heading == "Examples":
            lines += ["```pycon", textwrap.dedent(body).strip(), "```"]
        else:
            lines.append(f"**{heading}:** {' '.join(body.split())}")
        lines.append("")
    return lines


def page():
    lines = ["# API", "", "Made from the docstrings by `python docs/make_api.py`.", ""]
    for prefix, holder in (("qxr", qxr), ("ds.avf", xr.Dataset.avf), ("ds.avo", xr.Dataset.avo)):
        lines += [f"## `{prefix}`", ""]
        for name, member in inspect.getmembers(holder, callable):
            if not name.startswith("_"):
                lines += entry(prefix, name, member)
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
