"""One curved hole in closed form, and its files as many programs would write them."""

from typing import NamedTuple

import numpy as np

FEET = {"m": 1.0, "ft": 0.3048}
KICK_OFF, RADIUS = 600.0, 1800.0


def inclination(md):
    return np.rad2deg(np.maximum(md - KICK_OFF, 0) / RADIUS)


def tvd(md):
    past = np.maximum(md - KICK_OFF, 0)
    return md - past + RADIUS * np.sin(past / RADIUS)


LOGGED = np.arange(900.0, 2000, 4)
VP = 2800 * np.exp(0.06 * np.random.default_rng(0).normal(size=LOGGED.size))
TIME = 0.6 + np.append(0, np.cumsum(np.diff(tvd(LOGGED)) * (1 / VP[1:] + 1 / VP[:-1])))
STATIONS = np.arange(0.0, 2101, 30)
SHOT_ROWS = np.r_[0 : LOGGED.size : 25, -1]


class Hole(NamedTuple):
    """Writes the files of the hole, whose rig stands ``datum`` metres above the sea."""

    folder: object
    datum: float

    def depths(self, heading, md):
        """The column that a heading stands for, in metres. A minus asks for it stored negative."""
        subsea = tvd(md) - self.datum
        name = heading.lstrip("-")
        values = {"Z": -subsea, "TVDSS": subsea, "TVDMSL": subsea, "TVD": tvd(md)}.get(name, md)
        return -values if heading.startswith("-") else values

    def write(self, name, head, columns, mark=" ", tail="", upward=False):
        rows = [mark.join(f"{v:.6f}" for v in row) + tail for row in zip(*columns, strict=True)]
        path = self.folder / name
        path.write_text("\n".join([*head, *(rows[::-1] if upward else rows)]) + "\n")
        return path

    def logs(self, headings, unit, stating, upward):
        """A LAS file. ``stating`` is how it gives the datum."""
        height, rig = self.datum / FEET[unit], 6 / FEET[unit]
        items = {
            "EKB": [f"EKB.{unit} {height} :"],
            "unit after": [f"KB . {self.datum} M :"],
            "ground": ["LMF. Ground Level :", f"EKB.{unit} {height + rig} :", f"EGL. {height} :"],
            "floor": ["LGMEA. D.F. :", f"EKB.{unit} {height + rig} :", f"EDF.{unit} {height} :"],
            "APD": [
                "PDAT. GL :",
                f"EPD.{unit} {height - rig} :",
                "LMF. KB :",
                f"APD.{unit} {rig} :",
            ],
            "not": [],
        }[stating]
        head = ["~V", "VERS. 2.0 :", "WRAP. NO :", "~W", "NULL. -999.25 :", "~P", *items, "~C"]
        head += [f"{heading.lstrip('-')}.{unit} :" for heading in headings]
        columns = [self.depths(heading, LOGGED) / FEET[unit] for heading in headings]
        head += ["VP.M/S :", "RHOB.KG/M3 :", "~A"]
        return self.write("logs.las", head, [*columns, VP, 310 * VP**0.25], upward=upward)

    def table(self, name, columns, layout):
        """``columns`` maps each heading to its unit and values."""
        names = [heading.lstrip("-") for heading in columns]
        units, values = zip(*columns.values(), strict=True)
        if layout == "headings":
            head = [",".join(f"{n} ({u})" for n, u in zip(names, units, strict=True))]
            return self.write(name, head, values, ",")
        if layout == "units row":
            units = [
                f"{u} RKB" if n in ("MD", "TVD") else u for n, u in zip(names, units, strict=True)
            ]
            return self.write(name, [" ".join(names), " ".join(units)], values)
        words = {"m": "depth", "ft": "depth", "s": "time", "ms": "time"}
        head = [f"# Unit in {words.get(u, 'angles')}: {u}" for u in dict.fromkeys(units)]
        if layout == "comments":
            return self.write(name, [*head, "\t".join(names)], values, "\t", upward=True)
        head += ["VERSION 1", "BEGIN HEADER", *names, "Well", "END HEADER"]
        return self.write(name, head, values, tail=' "A 1"')

    def survey(self, headings, unit, angle, layout):
        columns = {h: (unit, self.depths(h, STATIONS) / FEET[unit]) for h in headings}
        if angle:
            size = 1 if angle == "deg" else np.pi / 180
            columns["AZIM"] = angle, size * np.full(STATIONS.size, 120)
            columns["INCL"] = angle, size * inclination(STATIONS)
        return self.table("survey.txt", columns, layout)

    def shots(self, headings, unit, clock, layout):
        columns = {h: (unit, self.depths(h, LOGGED[SHOT_ROWS]) / FEET[unit]) for h in headings}
        name, time_unit, size = clock
        columns[name] = time_unit, size * TIME[SHOT_ROWS]
        return self.table("shots.txt", columns, layout)
