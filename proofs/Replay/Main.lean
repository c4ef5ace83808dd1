import Proofs.Counter.Model
import Proofs.Deque.Model
import Proofs.Sleep.Model
import Proofs.Stack.Model
import Replay.Follow

/-! # Replays the recorded executions in a folder, on the machines that the theorems are about -/

def last (numbers : List Nat) : Nat := numbers.getLastD 0

def deque : Subject Deque.State Deque.Move where
  machine := Deque.machine
  start numbers := Deque.start (numbers.getD 0 0) (numbers[1]? == some 1) (numbers[2]? == some 1)
  kinds :=
    Kind.each Deque.OwnerMove.ofNat (fun move _ numbers => .owner move (last numbers)) ++
    Kind.each Deque.ThiefMove.ofNat (fun move thread _ => .thief (thread - 1) move) ++
    Kind.each Deque.SystemMove.ofNat fun move _ _ => .system move

def stack : Subject Stack.State Stack.Move where
  machine := Stack.machine
  start _ := {}
  kinds := Kind.each Stack.ThreadMove.ofNat fun move thread numbers => ⟨thread, move, last numbers⟩

def counter : Subject Counter.State (Nat × Counter.Instruction) where
  machine := Counter.machine
  start _ := {}
  kinds := Kind.each Counter.Instruction.ofNat fun instruction thread _ => (thread, instruction)

def sleep : Subject Sleep.State Sleep.Move where
  machine := Sleep.machine
  start numbers := Sleep.start (numbers == [1])
  kinds := Kind.each Sleep.ThreadMove.ofNat fun move thread numbers => ⟨thread, move, numbers.headD 0⟩

def main (arguments : List String) : IO Unit := do
  let [folder] := arguments | throw (.userError "give the folder of recorded executions")
  counter.replay (folder ++ "/counter")
  stack.replay (folder ++ "/stack")
  deque.replay (folder ++ "/deque")
  sleep.replay (folder ++ "/sleep")
