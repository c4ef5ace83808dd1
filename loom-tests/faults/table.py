"""Reads and writes the generated part of loom-tests/faults.md, which is also the tool's memory."""

import re
import tomllib
from collections import Counter
from itertools import groupby
from typing import NamedTuple

PAGE = "loom-tests/faults.md"
MARK = "<!-- scripts/faults writes everything below this line. -->\n"
UNEXPLAINED = "unexplained"
NOT_RUN = (
    "These have not been tried against every model on this code, so nothing is claimed for them. "
    "One with a note is expected to survive."
)
KINDS = {"fence": "fences and barriers", "access": "orderings of accesses", "logic": "logic"}


class Verdict(NamedTuple):
    # The model that caught the fault, or None.
    model: str
    # How that model failed, or what became of the models that reach a survivor.
    detail: str


class Excuse(NamedTuple):
    label: str
    reason: str
    why: str


def read_excuses(root):
    """Maps each fault that is expected to survive to its explanation."""
    entries = tomllib.loads((root / "loom-tests/faults/survivors.toml").read_text())
    return {
        name: Excuse(label, entry["reason"], " ".join(entry["why"].split()))
        for label, entry in entries.items()
        for name in entry["faults"]
    }


def read(root):
    verdicts = {}
    for section in (root / PAGE).read_text().partition(MARK)[2].split("\n### `")[1:]:
        file = section.partition("`")[0]
        rows = re.findall(r"^\| `(.*?)` \| (.*?) \| (?:`(.*?)`|.*?) \| (.*?) \|$", section, re.M)
        for function, change, model, detail in rows:
            verdicts[f"{file} {function}: {change}"] = Verdict(model or None, detail)
    return verdicts


def grid(heading, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in [heading, *rows]]
    return "\n".join([lines[0], "|---" * len(heading) + "|", *lines[1:]])


def write(root, faults, verdicts, excuses):
    def fate(fault):
        if fault.name not in verdicts:
            return "not run"
        if verdicts[fault.name].model:
            return "caught"
        return excuses[fault.name].reason if fault.name in excuses else UNEXPLAINED

    def row(fault):
        function, change = fault.name.removeprefix(f"{fault.file} ").split(": ", 1)
        model, detail = verdicts[fault.name]
        label = f" ({excuses[fault.name].label})" if fault.name in excuses else ""
        finder = f"`{model}`" if model else f"**survives**: {fate(fault)}{label}"
        return f"`{function}`", change, finder, detail

    counts = Counter((fault.kind, fate(fault)) for fault in faults)
    fates = sorted({it for _, it in counts}, key=lambda it: (it != "caught", it))
    totals = [[title, *(counts[kind, it] for it in fates)] for kind, title in KINDS.items()]
    totals.append(["all", *map(sum, zip(*(it[1:] for it in totals)))])
    totals = [[title, sum(numbers), *numbers] for title, *numbers in totals]
    parts = ["## Totals", grid(["faults", "planted", *fates], totals), "## Why the survivors survive"]
    parts += [grid(["note", "reason", "explanation"], dict.fromkeys(excuses.values()))]
    if untried := [fault.name for fault in faults if fault.name not in verdicts]:
        notes = (f"- `{it}`" + (f" ({excuses[it].label})" if it in excuses else "") for it in untried)
        parts += ["## Not run", NOT_RUN, "\n".join(notes)]
    parts += ["## Every fault that was run"]
    for file, own in groupby((it for it in faults if it.name in verdicts), lambda it: it.file):
        parts += [f"### `{file}`", grid(["function", "fault", "caught by", "result"], map(row, own))]
    preface = (root / PAGE).read_text().partition(MARK)[0]
    (root / PAGE).write_text(preface + MARK + "\n" + "\n\n".join(parts) + "\n")
