import Proofs.Deque.OwnerControl
import Proofs.Deque.OwnerRings
import Proofs.Deque.OwnerSees
import Proofs.Deque.Refinement

/-! # The deque is correct, for any number of thieves, any size and any length of run -/

namespace Deque
open Machine
variable {capacity : Nat} {mayBias isReady : Bool} {h : History} {s : State}

theorem Invariant.start : Invariant (start capacity mayBias isReady) := by
  refine ⟨?_, ?_, nofun, fun _ => ?_⟩ <;> constructor <;>
    simp [Deque.start, Knows, Thief.hasAge, Thief.isTaking, Thief.isWaiting]

theorem Invariant.step (i : Invariant s) :
    ∀ {m}, (machine.rule s m).guard → Invariant (machine.rule s m).next
  | .owner _ _, g =>
    ⟨i.control.owner i.rings g, i.rings.owner i.control i.copied g,
      i.copied.owner i.control g, fun t => by
      have same {x m} : (ownerRule s x m).next.thief = s.thief := by
        cases m <;> first | rfl | (dsimp only [ownerRule]; split <;> rfl)
      exact (congrFun same t).symm ▸ (i.sees t).owner i.control i.rings g⟩
  | .thief _ _, g => i.thief g
  | .system _, g => i.system g

theorem invariant {ok} (run : machine.Run ok (start capacity mayBias isReady) h s) : Invariant s := by
  induction run with
  | start => exact .start
  | step _ _ _ g ih => exact ih.step g

/--
Sequential consistency, and a barrier that is never refused: no thief moves while a store is in the
buffer, and no call of the barrier fails.
-/
def ideal (s : State) : Move → Bool
  | .thief _ m => s.drained = s.issued ∧ s.barrier ≠ .refused ∧ m ≠ .barrierFails
  | _ => true

theorem explained {strict : Prop} {ok} (run : machine.Run ok (start capacity mayBias isReady) h s)
    (assumed : strict → ok = ideal) : (sketch strict s).Explains strict h := by
  induction run with
  | start =>
    refine .of_open Invariant.start.sane (.of_empty ?_ (Invariant.start.sane).fails)
    exact Spec.Explains.start.congr fun u => by cases u <;> rfl
  | step m run allowed g ih =>
    have i := invariant run
    refine ih.step i.sane (i.step g).sane ?_
    cases m with
    | owner => exact step_owner i g
    | thief =>
      refine step_thief i g fun yes => ?_
      rw [assumed yes] at allowed
      exact of_decide_eq_true allowed
    | system => exact step_system

/-- **Every history is synchronizable,** in an `ideal` run. -/
theorem synchronizable (run : machine.Run ideal (start capacity mayBias isReady) h s) :
    synchronous.Allows h := by
  have e := explained (strict := True) run fun _ => rfl
  by_cases c : (sketch True s).contested
  · obtain ⟨x, last⟩ := (invariant run).sane.last c
    exact ⟨_, _, e.contest c 0 x trivial last⟩
  · exact ⟨_, _, (e.clear c).explains⟩

/--
**Under store buffers, and even if the barrier is refused,** pushes, pops and successful steals are
linearizable, and the deque holds just the items that they leave.

A steal that fails is not judged here. It may miss a push that is still in the buffer.
-/
theorem safe_under_store_buffers (run : machine.Run anyStep (start capacity mayBias isReady) h s) :
    safe.Explains h s.items (stages s.stage s.thief) :=
  ((explained (strict := False) run nofun).clear (·.1)).explains

/-- **No item is doubled or misread.** -/
theorem not_doubled (run : machine.Run anyStep (start capacity mayBias isReady) h s) (x : Nat) :
    h.taken x ≤ h.given x :=
  Spec.Allows.not_doubled conserves ⟨_, _, safe_under_store_buffers run⟩ x

/-- **No item is lost.** Between calls, what has not come out is in the ring, from `top` to `bot`. -/
theorem not_lost (run : machine.Run anyStep (start capacity mayBias isReady) h s)
    (owner : s.pc = .idle ∧ s.stage = .idle) (thieves : ∀ t, (s.thief t).pc = .idle) (x : Nat) :
    h.taken x + (slice s.itemAt s.age.top s.own.bot).count x = h.given x := by
  have i := invariant run
  have knows := i.control.knows
  rw [owner.1] at knows
  have ⟨⟨filled, _⟩, bot⟩ := knows
  have ring : slice s.itemAt s.age.top s.own.bot = s.items := by
    rw [bot]
    exact List.map_congr_left fun k _ => i.rings.itemAt k (by grind) (by grind)
  rw [ring]
  exact (safe_under_store_buffers run).not_lost conserves
    (fun | 0 => owner.2 | t + 1 => if_pos (thieves t)) x

end Deque
