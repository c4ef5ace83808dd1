import Lean.Elab.Command
import Lean.Util.CollectAxioms
import Proofs.Counter.Faults
import Proofs.Deque.Faults
import Proofs.Deque.Range
import Proofs.Sleep.Faults
import Proofs.Stack.Faults

/-!
# Nothing is admitted

Fails if anything under `Proofs/` rests on more than the three axioms of Lean's own logic. An
unfinished proof, an added axiom and a computation that the kernel did not check would each show.
Also fails if the imports above do not reach some module there.
-/

open Lean

run_cmd do
  let environment ← getEnv
  for file in ← System.FilePath.walkDir "Proofs" do
    if file.extension == some "lean" then
      let module := (file.withExtension "").components.foldl Name.mkStr .anonymous
      unless environment.header.moduleNames.contains module do
        throwError "Audit.lean does not import {module}"
  let mut count := 0
  for module in environment.header.moduleNames, data in environment.header.moduleData do
    if module.getRoot == `Proofs then
      for name in data.constNames do
        count := count + 1
        for used in ← collectAxioms name do
          unless [``propext, ``Classical.choice, ``Quot.sound].contains used do
            throwError "{name} rests on {used}"
  IO.println s!"audit: {count} declarations rest on Lean's own axioms alone"
