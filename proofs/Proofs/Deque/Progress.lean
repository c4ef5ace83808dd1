import Proofs.Deque.Theorems

/-!
# Steals from a deque that is not empty cannot all fail forever

Sumners shows that some process, which may be the owner, takes the top of the paper's deque, in "An
Incremental Stuttering Refinement Proof of a Concurrent Program in ACL2". Here it is a bound: while
an item is on offer and nobody steals it, a thief can take only so many steps. The owner need not
move at all.

The bias adds a term. Each time that the owner restores it, which takes a successful pop, a thief
may have to ask again.
-/

namespace Deque
variable {s : State} {t : Nat}

/-- An item is on offer, no steal succeeds, thief `t` does not decline, and the barrier works. -/
def fruitless (t : Nat) (s : State) (m : Move) : Bool :=
  let isExcluded := m matches .thief _ .take | .thief _ .barrierFails
  s.age.top < s.own.bot ∧ s.age.top < s.visible.bot ∧ isExcluded = false ∧ m ≠ .thief t .decline

/-- A step of thief `t`. Its looks for an answer do not count: the code ends those by the clock. -/
def Move.isStepOf (t : Nat) : Move → Bool
  | .thief u m => u = t ∧ m ≠ .unanswered
  | _ => false

def Move.isRebias : Move → Bool
  | .owner .rebias _ => true
  | _ => false

/-- A bound on the steps before the thief changes `age`, if nobody else does. -/
def stepsLeft (me : Thief) (age : Age) : Nat :=
  let stale := if me.old = age then 0 else 10
  match me.pc with
  | .askReady => 10 | .done => 9 | .idle => 8 | .loadAge => 7
  | .fence => 6 + stale | .loadBot => 5 + stale
  | .ask | .loadRing => 4 + stale | .poll | .barrier | .loadSlot => 3 + stale | .rescue | .take => 2 + stale

def Mode.changesLeft : Mode → Nat | .biased => 2 | .asked => 1 | .opened => 0

def rank (me : Thief) (age : Age) : Nat := stepsLeft me age + 17 * age.mode.changesLeft

theorem stepsLeft_le (me : Thief) (age : Age) : stepsLeft me age ≤ 16 := by
  unfold stepsLeft; grind

theorem rank_le (me : Thief) (age : Age) : rank me age ≤ 50 := by
  have := stepsLeft_le me age
  unfold rank Mode.changesLeft; grind

theorem rank_lt {me you : Thief} {age new : Age} (opens : new.mode.changesLeft < age.mode.changesLeft) :
    rank you new < rank me age := by
  have := stepsLeft_le you new
  unfold rank; omega

theorem rank_owner {x : Nat} {m : OwnerMove} (i : Invariant s) (g : (ownerRule s x m).guard)
    (offered : s.age.top < s.own.bot) :
    rank ((ownerRule s x m).next.thief t) (ownerRule s x m).next.age ≤
      rank (s.thief t) s.age + if (Move.owner m x).isRebias then 50 else 0 := by
  have knows := i.control.knows
  cases m
  case ret => obtain ⟨_, _, _, rule⟩ := ownerRule_ret s x g; rw [rule]; exact Nat.le_refl _
  case rebias => exact Nat.le_trans (rank_le _ _) (Nat.le_add_left _ _)
  case winRace | reset => open_owner g knows; omega
  case «open» | answer =>
    open_owner g knows
    rw [← g.2]
    obtain ⟨_, _, _ | _ | _⟩ := s.age
    all_goals first | exact Nat.le_refl _ | exact Nat.le_of_lt (rank_lt (by simp [Mode.changesLeft]))
  all_goals exact Nat.le_refl _

theorem rank_thief {u : Nat} {m : ThiefMove} (i : Invariant s) (g : (thiefRule s u m).guard)
    (ok : fruitless t s (.thief u m)) :
    rank ((thiefRule s u m).next.thief t) (thiefRule s u m).next.age +
      (if (Move.thief u m).isStepOf t then 1 else 0) ≤ rank (s.thief t) s.age := by
  have mode := (i.sees u).mode
  have ⟨_, offered, ok, wants⟩ := of_decide_eq_true ok
  dsimp only [State.visible] at offered
  clear i
  cases m <;> open_thief g
  case take | barrierFails => simp at ok
  case decline =>
    have other : u ≠ t := fun same => wants (same ▸ rfl)
    simp [update, other, Move.isStepOf, Ne.symm other]
  case ask | rescue =>
    refine Nat.le_trans (Nat.add_le_add_left (show _ ≤ 1 by split <;> omega) _) (rank_lt ?_)
    grind [Mode.changesLeft]
  all_goals
    clear mode ok wants
    by_cases same : t = u
    · subst same
      simp only [update, rank, stepsLeft, Move.isStepOf, ↓reduceIte]
      grind
    · simp [update, same, Move.isStepOf, Ne.symm same]

/--
**Progress.** From any state that a run can reach, a thief takes at most 50 `fruitless` steps, and
50 more for each return to the bias. This holds under store buffers too.
-/
theorem progress {capacity mayBias isReady h} (t : Nat) (moves : List Move)
    (run : machine.Run Machine.anyStep (start capacity mayBias isReady) h s)
    (played : (machine.play (fruitless t) h s moves).isSome) :
    moves.countP (·.isStepOf t) ≤ 50 + 50 * moves.countP (·.isRebias) := by
  suffices moves.countP (·.isStepOf t) ≤ rank (s.thief t) s.age + 50 * moves.countP (·.isRebias) by
    have := rank_le (s.thief t) s.age; omega
  induction moves generalizing h s with
  | nil => exact Nat.zero_le _
  | cons m rest ih =>
    obtain ⟨ok, g, played⟩ := Machine.play_cons played
    have := ih (run.step m rfl g) played
    have : rank ((machine.rule s m).next.thief t) (machine.rule s m).next.age +
        (if m.isStepOf t then 1 else 0) ≤ rank (s.thief t) s.age + if m.isRebias then 50 else 0 := by
      cases m with
      | owner => exact rank_owner (invariant run) g (of_decide_eq_true ok).1
      | thief => exact rank_thief (invariant run) g ok
      | system m => cases m <;> exact Nat.le_refl _
    simp only [List.countP_cons]
    grind

end Deque
