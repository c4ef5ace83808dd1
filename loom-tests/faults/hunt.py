"""Builds the models once, and runs them against the faults."""

import hashlib
import json
import math
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from table import Verdict

# These check descriptions of the algorithms, only record, or need a build of their own.
OTHER_TARGETS = {"collector", "oracle", "record", "store_buffers"}

# The seconds of processor time that a run gets before its model's own cost is known.
LONGEST = 60

PASSED, TIMED_OUT, NARROWED = "passed", "timed out", "narrowed"
# The first panic's message, and what it means. A search that only misses a path which it usually
# takes has seen nothing go wrong, so that is no catch.
SYMPTOMS = {
    "is not among": NARROWED,
    "Causality violation": "data race",
    "deadlock": "deadlock",
    "maximum number of branches": "livelock",
    "leaked": "leak",
    "null pointer": "null pointer",
    # loom was handed an object from a dead frame or a freed block.
    "rt/object.rs": "use after free",
}


def targets(root):
    return sorted({path.stem for path in (root / "loom-tests/tests").iterdir()} - OTHER_TARGETS)


def long_models(root):
    lines = (root / "loom-tests/long.txt").read_text().splitlines()
    return {f"pool::{line.split()[0]}" for line in lines if not line.startswith("#")}


def members(printed_set):
    """Splits Rust's `{a, (b, c)}` at its outermost commas."""
    found, depth = [""], 0
    for character in printed_set[1:-1]:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            found.append("")
        else:
            found[-1] += character
    return {it.strip() for it in found}


def symptom(status, output):
    if status == 0:
        return PASSED
    panic = re.search(r"panicked at (.*\n.*)(?:\n  left: (\{.*\})\n right: (\{.*\}))?", output)
    if not panic:
        if status in (-signal.SIGSEGV, -signal.SIGBUS, -signal.SIGABRT):
            return "crash"
        if status == -signal.SIGXCPU:
            return TIMED_OUT
        sys.exit(f"a model ended with status {status}:\n{output}")
    if panic[2] and members(panic[2]) < members(panic[3]):
        return NARROWED
    return next((it for text, it in SYMPTOMS.items() if text in panic[1]), "failed assertion")


@dataclass
class Model:
    name: str
    binary: str
    # What is known of this very binary, so that an interrupted run can go on.
    notes: Path
    seconds: float = None
    reaches: frozenset = frozenset()
    # It fails with no fault planted, so it can catch none.
    is_broken: bool = False

    def run(self, faults, limit):
        """Returns the symptom, the processor time and the output. `limit` is processor time too."""
        env = {name: value for name, value in os.environ.items() if not name.startswith("LOOM_")}
        env |= {"PURLOIN_FAULTS": " ".join(str(it.number) for it in faults), "RUST_BACKTRACE": "0"}
        limited = ["sh", "-c", f'ulimit -c 0; ulimit -S -t {math.ceil(limit)}; exec "$@"', "sh"]
        command = [*limited, self.binary, "--exact", self.name.split("::", 1)[1], "--nocapture"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, env=env, text=True, errors="replace", **pipes) as child:
            output = child.stdout.read()
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        return symptom(child.returncode, output), usage.ru_utime + usage.ru_stime, output

    def recall(self):
        lines = self.notes.read_text().splitlines() if self.notes.exists() else []
        return {key: value for line in lines for key, value in json.loads(line).items()}

    def note(self, facts):
        with self.notes.open("a") as notes:
            print(json.dumps(facts), file=notes)

    def measure(self, weakened=()):
        """Learns the cost and the sites reached, and that the model passes. If it passes with some
        orderings `weakened` it passes without, and that one run clears them too."""
        if "baseline" not in self.recall():
            result, seconds, output = self.run(weakened, LONGEST if weakened else 3600)
            if result == PASSED:
                self.note({fault.name: PASSED for fault in weakened})
            elif weakened:
                result, seconds, output = self.run([], 3600)
            if result != PASSED:
                print(re.sub(r"reached fault \d+\n", "", output), file=sys.stderr)
                self.seconds, self.is_broken = 0, True
                return
            self.note({"baseline": [seconds, re.findall(r"reached fault (\d+)", output)]})
        self.seconds, reaches = self.recall()["baseline"]
        self.reaches = frozenset(map(int, reaches))


class Hunt:
    def __init__(self, scratch, targets, jobs):
        self.jobs, self.caught, self.models = jobs, {}, {}
        command = ["cargo", "loom", "--no-run", "--message-format=json-render-diagnostics"]
        # The repository's own target directory may have the dependencies built already.
        command += [f"--target-dir={scratch.parent}", *(f"--test={it}" for it in targets)]
        # The time goes in loom itself, so optimizing these two fully would only slow the build.
        for package in ["purloin", "loom-tests"]:
            command.append(f"--config=profile.loom.package.{package}.opt-level=1")
        build = subprocess.run(command, cwd=scratch / "crate", stdout=subprocess.PIPE, text=True)
        if build.returncode:
            sys.exit("the copy with the faults does not build")
        for message in map(json.loads, build.stdout.splitlines()):
            if binary := message.get("executable"):
                self.add_models(message["target"]["name"], binary, scratch / "notes")

    def add_models(self, target, binary, notes):
        depth = os.environ.get("PURLOIN_DEEP", "").encode()
        notes /= hashlib.sha256(Path(binary).read_bytes() + depth).hexdigest()[:16]
        notes.mkdir(parents=True, exist_ok=True)
        listing = subprocess.check_output([binary, "--list"], text=True)
        for test in re.findall(r"^(.*): test$", listing, re.MULTILINE):
            name = f"{target}::{test}"
            self.models[name] = Model(name, binary, notes / test.replace("::", "."))

    def each(self, action, items):
        pool = ThreadPoolExecutor(self.jobs)
        try:
            list(pool.map(action, items))
        finally:
            pool.shutdown(cancel_futures=True)

    def judge(self, faults, remembered, long):
        """Tries each fault on the model that caught it before, and then on all but the `long` ones,
        cheapest first."""
        usual = [model for model in self.models.values() if model.name not in long]

        def try_remembered(model):
            for fault in faults:
                if remembered.get(fault.name) == model.name:
                    self.sift(model, [fault])

        def try_all(model):
            self.sift(model, weakened)
            for fault in faults:
                if fault.kind == "logic":
                    self.sift(model, [fault])

        self.each(try_remembered, self.models.values())
        weakened = [it for it in faults if it.kind != "logic" and it not in self.caught]
        if len(self.caught) < len(faults):
            self.each(lambda model: model.measure(weakened), usual)
            self.each(try_all, sorted(usual, key=lambda model: model.seconds))
        # A model that fails by itself has caught nothing.
        self.each(Model.measure, [it for it in usual if it.name in {verdict.model for verdict in self.caught.values()}])
        return {fault.name: self.caught.get(fault) or self.survival(fault) for fault in faults}

    def sift(self, model, faults):
        """A weaker ordering only adds executions. So a model that passes with several weakened at
        once clears them all. Otherwise they are split, and only a lone fault counts as caught."""
        known = model.recall()
        is_measured = model.seconds is not None
        faults = [it for it in faults if not is_measured or it.number in model.reaches]
        faults = [it for it in faults if it not in self.caught]
        faults = [it for it in faults if known.get(it.name) != PASSED]
        if not faults:
            return
        result = known.get(faults[0].name) if len(faults) == 1 else None
        if not result:
            result, _, _ = model.run(faults, 2 + 5 * model.seconds if is_measured else LONGEST)
            if result == PASSED or len(faults) == 1:
                model.note({fault.name: result for fault in faults})
        if result == PASSED:
            return
        if len(faults) > 1:
            # Neighbours often cover for each other, so they are parted first.
            self.sift(model, faults[0::2])
            self.sift(model, faults[1::2])
        elif result not in (TIMED_OUT, NARROWED):
            self.caught.setdefault(faults[0], Verdict(model.name, result))
            print(f"{faults[0].name}\n    {result} in {model.name}", flush=True)

    def survival(self, fault):
        reaching = (model for model in self.models.values() if fault.number in model.reaches)
        results = [model.recall()[fault.name] for model in reaching]
        counts = [f"{results.count(it)} {it}" for it in (PASSED, NARROWED, TIMED_OUT) if it in results]
        return Verdict(None, ", ".join(counts) or "no model reaches it")
