"""Finds the faults, and copies the crate with a run-time switch around each."""

import re
import sys
import tomllib
from collections import Counter
from dataclasses import dataclass

SCANNED = ["deque/**/*.rs", "stack.rs", "counter.rs", "iter/engine/*.rs"] + [
    f"{folder}/**/*.rs" for folder in ["scheduler", "task"]
]
# It stands in for async-task's own orderings, and only a loom build has it.
NOT_SHIPPED = "task/wake_order.rs"
# The copy lies inside the repository, so it inherits the `cargo loom` alias.
COPIED = ["Cargo.*", "README.md", "loom-tests/Cargo.toml", "random-programs/Cargo.toml"] + [
    f"{folder}/**/*.rs"
    for folder in ["src", "benches", "examples", "tests", "loom-tests/[st]*", "random-programs/src"]
]
PLANTED = "crate::sync::planted"

# loom treats a `SeqCst` access as `AcqRel`, so only a step further down can show.
WEAKER = {
    "Acquire": ["Relaxed"],
    "Release": ["Relaxed"],
    "AcqRel": ["Acquire", "Release"],
    "SeqCst": ["Relaxed"],
}
SITE = re.compile(
    r"\b(?:\w+::)*(?:fence\((?:\w+::)*(?P<fence>\w+)\)|(?P<barrier>light|heavy)\(\)"
    rf"|(?P<order>{'|'.join(WEAKER)})\b)"
)
NOT_CODE = re.compile(
    r"""//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'|\buse\s[^;]*;""", re.DOTALL
)


@dataclass(frozen=True)
class Fault:
    """While it is on, `instead` runs in place of the text from `start` to `end`."""

    name: str
    file: str
    start: int
    end: int
    instead: str
    # "fence", "access" or "logic"
    kind: str
    number: int


class Source:
    """A file under src/, with its comments, strings, imports and unit tests blanked out."""

    def __init__(self, root, file):
        self.file = file
        text = (root / "src" / file).read_text()
        self.code = NOT_CODE.sub(lambda found: " " * len(found[0]), text)
        for tests in re.finditer(r"\bmod tests \{", self.code):
            start, end = tests.start(), self.partner(tests.end() - 1, "{}", 1)
            self.code = self.code[:start] + " " * (end - start) + self.code[end:]
        self.functions = [
            (found[1], found.end(), self.partner(found.end() - 1, "{}", 1))
            for found in re.finditer(r"\bfn (\w+)(?:\[[^\]]*\]|[^;{\[])*\{", self.code)
        ]

    def partner(self, at, brackets, step):
        """Walks from `at` to the bracket that ends the nesting there."""
        depth = 1
        while depth:
            at += step
            if self.code[at] in brackets:
                depth += step if self.code[at] == brackets[0] else -step
        return at

    def function_at(self, at):
        around = [name for name, start, end in self.functions if start <= at < end]
        return around[-1] if around else "(no function)"

    def access_at(self, site):
        """Names the call that an ordering is an argument of, as in `age.load`."""
        call = self.code[: self.partner(site.start(), "()", -1)]
        name = re.search(r"(?:[a-z_]+\s*\.)?\w*$", call[-80:])[0]
        is_last = re.match(r"[\s,]*\)", self.code[site.end() :])
        return "failed " * bool("compare_exchange" in name and is_last) + "".join(name.split())


def weakenings(source):
    for site in SITE.finditer(source.code):
        if site["fence"] == "SeqCst":
            changes = [("fence SeqCst to AcqRel", "crate::sync::fence(crate::sync::AcqRel)")]
        elif site["fence"]:
            changes = [(f"fence {site['fence']} removed", "")]
        elif site["barrier"]:
            instead = f"{PLANTED}::idle_barrier()" if site["barrier"] == "heavy" else ""
            changes = [(f"{site['barrier']} barrier removed", instead)]
        else:
            access = f"{source.access_at(site)} {site['order']}"
            changes = [(f"{access} to {it}", f"crate::sync::{it}") for it in WEAKER[site["order"]]]
        for change, instead in changes:
            name = f"{source.file} {source.function_at(site.start())}: {change}"
            yield name, source.file, *site.span(), instead, "access" if site["order"] else "fence"


def logic_faults(root):
    for name, fault in tomllib.loads((root / "loom-tests/faults/logic.toml").read_text()).items():
        file, function = name.split(":")[0].split()
        source = Source(root, file)
        pattern = r"\s*".join(map(re.escape, re.findall(r"\w+|\S", fault["find"])))
        if "after" in fault:
            pattern = rf"{re.escape(fault['after'])}\s*({pattern})"
        sites = [
            site.span(site.lastindex or 0)
            for site in re.finditer(pattern, source.code)
            if source.function_at(site.start()) == function
        ]
        if len(sites) != 1:
            sys.exit(f"logic.toml: {name}: {fault['find']!r} matches {len(sites)} times, not once")
        yield name, file, *sites[0], fault.get("instead", ""), "logic"


def find_faults(root):
    """Every fault, in source order. A name that repeats gets an ordinal."""
    src = root / "src"
    files = {path.relative_to(src).as_posix() for glob in SCANNED for path in src.glob(glob)}
    found = [it for file in files - {NOT_SHIPPED} for it in weakenings(Source(root, file))]
    found = sorted([*found, *logic_faults(root)], key=lambda it: (it[1], it[2], it[0]))
    faults, seen = [], Counter()
    for number, (name, *rest) in enumerate(found):
        seen[name] += 1
        faults.append(Fault(name + f" ({seen[name]})" * (seen[name] > 1), *rest, number))
    return faults


def with_switches(text, faults):
    """Only inserts, so that one fault may lie inside another and no line moves."""
    insertions = []
    for fault in faults:
        length = fault.end - fault.start
        if fault.kind == "access":
            opening, closing = f"{PLANTED}::weakened({fault.number}, {fault.instead}, ", ")"
        else:
            opening = f"(if {PLANTED}::is_on({fault.number}) {{ {fault.instead} }} else {{ "
            closing = " })" + ";" * (text[fault.end - 1] == ";")
        insertions.append((fault.start, 1, -length, opening))
        insertions.append((fault.end, 0, length, closing))
    for at, _, _, insertion in sorted(insertions, reverse=True):
        text = text[:at] + insertion + text[at:]
    return text


def write_copy(root, copy, faults):
    """Leaves unchanged files alone, so that cargo rebuilds no more than it must."""
    paths = (path for glob in COPIED for path in root.glob(glob) if path.is_file())
    files = {path.relative_to(root).as_posix(): path.read_text() for path in paths}
    for file in {fault.file for fault in faults}:
        own = [fault for fault in faults if fault.file == file]
        files[f"src/{file}"] = with_switches(files[f"src/{file}"], own)
    switches = (root / "loom-tests/faults/planted.rs").read_text()
    files["src/sync/planted.rs"] = f"{switches}\nconst FAULTS: usize = {len(faults)};\n"
    files["src/sync/mod.rs"] += "pub(crate) mod planted;\n"
    files["src/lib.rs"] = "#![allow(unused)] " + files["src/lib.rs"]
    # A version of its own keeps the copy's build products apart from the crate's.
    files["Cargo.toml"] = re.sub(r'\nversion = "[^"]*', r"\g<0>+faults", files["Cargo.toml"], count=1)
    for path in list(copy.rglob("*")):
        if path.is_file() and path.relative_to(copy).as_posix() not in files:
            path.unlink()
    for file, text in files.items():
        path = copy / file
        if not path.exists() or path.read_text() != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
