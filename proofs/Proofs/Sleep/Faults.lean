import Proofs.Sleep.Theorems

/-!
# The sleep protocol's theorem is about something, and fails for a faulty protocol

Each fault rewrites a rule of the machine. A run of two threads is then given that ends stuck.
-/

namespace Sleep
open Machine

def on (t : Nat) (moves : List ThreadMove) (place := 0) : List Move := moves.map (⟨t, ·, place⟩)

/-- Thread 0 forks with its bell rung, and so its place becomes stealable. It takes the fork back. -/
def becomesStealable := on 0 [.claim, .fork, .light, .hear, .fence, .reload, .findChanged, .chooseRest,
  .answerRung, .makeStealable, .notify, .findNoSearcher, .findNoIdle, .take]

def beginsScan := on 1 [.fallAsleep, .list, .scanFence, .scanFindsNoSearcher, .scanFindsNoShared]
def sleeps := beginsScan ++ on 1 [.drainNothing]
def forksUnheard := on 0 [.fork, .light, .hearNothing]
def ringsUnfenced := beginsScan ++ on 1 [.drainStealable, .ringUnfenced, .findHeld, .fenceFirst]
def seesNothing := on 1 [.lookFindsNoJob, .endSure]

/-- A job is queued while a worker sleeps, in a run of the real machine. Only the waker is not still. -/
theorem can_come_close : ∃ h s, machine.Run anyStep (start true) h s ∧
    0 < s.shared ∧ s.isAsleep 1 ∧ s.isStill 1 ∧ !s.isStill 0 :=
  machine.witness (sleeps ++ on 0 [.submit]) (by decide +kernel)

/-- With no job, a worker does sleep while every thread is still. -/
theorem can_rest : ∃ h s, machine.Run anyStep (start true) h s ∧ s.isAsleep 1 ∧ s.isStill 1 ∧ s.isStill 0 :=
  machine.witness (becomesStealable ++ ringsUnfenced ++ on 1 [.barrier] ++ seesNothing) (by decide +kernel)

abbrev Broken (isReady : Bool) (M : Machine State Move) : Prop :=
  ∃ h s, M.Run anyStep (start isReady) h s ∧ s.IsStuck

/-- The machine with the rule of one move rewritten. -/
abbrev faulty (move : ThreadMove) (change : State → Rule State → Rule State) : Machine State Move :=
  machine.plant fun s m rule => if m.move = move then change s rule else rule

/-- Thread `t` skips to `pc`. -/
def skipTo (t : Nat) (pc : At) (_ : State) (rule : Rule State) : Rule State :=
  { rule with next.thread := update rule.next.thread t { rule.next.thread t with pc } }

/-- Shows that the moves end stuck. They are of threads 0 and 1, so the others are still by `rfl`. -/
theorem stuck {isReady : Bool} {M : Machine State Move} (moves : List Move)
    (played : (M.play anyStep [] (start isReady) moves).any fun (_, s) =>
      (0 < s.shared ∨ 0 < s.jobs 0) ∧ s.isAsleep 1 ∧ s.isStill 0 ∧ s.isStill 1)
    (others : ∀ t, ((M.play anyStep [] (start isReady) moves).all fun (_, s) => s.isStill (t + 2)) = true) :
    Broken isReady M := by
  obtain ⟨⟨h, s⟩, result, ends⟩ := (Option.any_eq_true _ _).1 played
  have ⟨job, asleep, first, second⟩ := of_decide_eq_true ends
  refine ⟨h, s, Run.start.play result, job.imp_right (⟨0, ·⟩), ⟨1, asleep⟩, fun
    | 0 => first | 1 => second | t + 2 => ?_⟩
  have := others t
  rwa [result] at this

local macro "ends_stuck" moves:term : term =>
  `(stuck $moves (by decide +kernel) fun _ => by with_unfolding_all rfl)

theorem broken_without_the_last_scan : Broken true (faulty .list (skipTo 1 .free)) :=
  ends_stuck on 0 [.submit, .notify, .findNoSearcher, .findNoIdle] ++ on 1 [.fallAsleep, .list]

theorem broken_if_the_last_searcher_just_stops : Broken true (faulty .stopLast (skipTo 0 .free)) :=
  ends_stuck sleeps ++ on 0 [.startSearching, .submit, .notify, .findSearcher, .stopLast]

theorem broken_without_the_heavy_barrier : Broken true <|
    faulty .barrier fun s rule => { rule with next.buffered := s.buffered } :=
  ends_stuck becomesStealable ++ forksUnheard ++ ringsUnfenced ++ on 1 [.barrier] ++ seesNothing

theorem broken_if_nobody_rings : Broken true <|
    faulty .ringUnfenced fun s rule => { rule with next.rung := s.rung } :=
  ends_stuck becomesStealable ++ ringsUnfenced ++ on 1 [.barrier] ++ seesNothing ++ forksUnheard

theorem broken_without_the_holders_fence : Broken false <|
    faulty .fence fun s rule => { rule with next.buffered := s.buffered } :=
  ends_stuck becomesStealable ++ on 0 [.fork, .light, .hear, .fence, .reload, .findAtRest] ++ beginsScan ++
    on 1 [.drainStealable, .ringFenced, .fenceOnly] ++ seesNothing

theorem broken_if_a_lifted_bell_leaves_no_doubt : Broken false (faulty .endInDoubt fun s rule =>
    { rule with next.thread := update s.thread 1 {} }) :=
  ends_stuck becomesStealable ++ on 0 [.lift] ++ forksUnheard ++ ringsUnfenced ++
    on 1 [.barrierFails, .lookDoubts, .putBack, .endInDoubt]

/-- The assumption on the barrier is needed: one that is refused can hide a fork. -/
theorem broken_if_the_barrier_is_refused : Broken true <|
    faulty .barrierFails fun s rule => { rule with guard := (s.thread 1).pc = .barrier } :=
  ends_stuck becomesStealable ++ forksUnheard ++ ringsUnfenced ++ on 1 [.barrierFails] ++ seesNothing

end Sleep
