import Proofs.Counter.Model

/-! # Moore's theorem, for any number of threads -/

namespace Counter
open Machine
variable {s : State} {t : Nat} {i : Instruction}

/-- The paper's good states: a thread that is about to CAS would add one. -/
def Good (s : State) : Prop := ∀ t, (s.thread t).pc = .swap → (s.thread t).new = (s.thread t).old + 1

theorem Good.step (good : Good s) : Good (threadRule s t i).next := by
  intro u
  have := good u
  cases i <;> dsimp only [threadRule] <;> grind

/-- Every state that the code can reach is good. -/
theorem good {ok first h} (run : machine.Run ok { counter := first } h s) : Good s := by
  induction run with
  | start => nofun
  | step _ _ _ _ ih => exact ih.step

/-- A thread always has exactly one move, so a list of threads is a schedule. -/
theorem one_move (s : State) (t : Nat) :
    ∃ i, ∀ j, (threadRule s t j).guard ↔ j = i := by
  refine ⟨match (s.thread t).pc with
    | .load => .load | .add => .add | .again => .ret
    | .swap => if s.counter = (s.thread t).old then .swap else .swapFails
    | .branch => if (s.thread t).failed then .retry else .leave, fun j => ?_⟩
  cases j <;> dsimp only [threadRule] <;> grind

/-- How many steps a thread can take before it raises the counter, if nobody else does. -/
def stepsLeft (counter : Nat) (me : Thread) : Nat :=
  let stale := if me.old = counter then 0 else 3
  match me.pc with
  | .swap => stale | .add => 1 + stale | .load => 2 | .again => 3
  | .branch => if me.failed then 2 + stale else 4

theorem step_cases (good : Good s) (g : (threadRule s t i).guard) :
    let next := (threadRule s t i).next
    next.counter = s.counter + 1 ∨ next.counter = s.counter ∧
      stepsLeft s.counter (next.thread t) < stepsLeft s.counter (s.thread t) ∧
      ∀ u, u ≠ t → next.thread u = s.thread u := by
  have := good t
  cases i <;> dsimp only [threadRule] at g ⊢ <;> grind [stepsLeft]

private theorem sum_lt {f g : Nat → Nat} {threads : List Nat} (less : g t < f t)
    (same : ∀ u, u ≠ t → g u = f u) :
    (threads.map g).sum + (if t ∈ threads then 1 else 0) ≤ (threads.map f).sum := by
  induction threads <;> grind

theorem raised_or_short (threads : List Nat) {moves h result} (good : Good s)
    (among : ∀ m ∈ moves, m.1 ∈ threads) (played : machine.play anyStep h s moves = some result) :
    s.counter < result.2.counter ∨ s.counter = result.2.counter ∧
      moves.length ≤ (threads.map fun t => stepsLeft s.counter (s.thread t)).sum := by
  induction moves generalizing h s with
  | nil => cases played; exact .inr ⟨rfl, Nat.zero_le _⟩
  | cons m rest ih =>
    have g : (threadRule s m.1 m.2).guard := (play_cons (Option.isSome_of_eq_some played)).2.1
    have later := ih (s := (threadRule s m.1 m.2).next) good.step (by grind)
      ((if_pos (by exact g)).symm.trans played)
    obtain raised | ⟨same, less, others⟩ := step_cases good g
    · omega
    · have := sum_lt (threads := threads) (f := fun t => stepsLeft s.counter (s.thread t))
        (g := fun t => stepsLeft s.counter ((threadRule s m.1 m.2).next.thread t)) less (by grind)
      rw [if_pos (among m (by simp))] at this
      rw [same] at later
      rw [List.length_cons]
      omega

/-- **The counter never falls.** -/
theorem never_falls {moves h result} (good : Good s)
    (played : machine.play anyStep h s moves = some result) : s.counter ≤ result.2.counter := by
  have := raised_or_short (moves.map (·.1)) good (by grind) played
  omega

/-- How many different threads move. -/
def threadsIn (moves : List (Nat × Instruction)) : Nat := (moves.map (·.1)).eraseDups.length

/-- **From a good state, any schedule of `n` threads that is longer than `5 * n` raises it.** -/
theorem moore {moves h result} (good : Good s) (played : machine.play anyStep h s moves = some result)
    (long : 5 * threadsIn moves < moves.length) : s.counter < result.2.counter := by
  have most (threads : List Nat) :
      (threads.map fun t => stepsLeft s.counter (s.thread t)).sum ≤ 5 * threads.length := by
    induction threads with
    | nil => simp
    | cons t _ _ =>
      have : stepsLeft s.counter (s.thread t) ≤ 5 := by unfold stepsLeft; grind
      grind
  have := raised_or_short (moves.map (·.1)).eraseDups good
    (fun m _ => List.mem_eraseDups.2 (by grind)) played
  have := most (moves.map (·.1)).eraseDups
  unfold threadsIn at long
  omega

end Counter
