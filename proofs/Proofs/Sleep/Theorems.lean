import Proofs.Sleep.Moves

/-! # No wake-up is lost, for any number of workers and any length of run -/

namespace Sleep
open Machine
variable {isReady : Bool} {h : History} {s : State}

theorem invariant (run : machine.Run anyStep (start isReady) h s) : Invariant s := by
  induction run with
  | start =>
    refine ⟨fun _ => ?_, rfl, nofun, fun _ idle => (idle.1 rfl).elim,
      fun _ => .inl (.inr (.inr ⟨rfl, .inl rfl⟩))⟩
    constructor <;> simp [start, atRest, Local, At.lists, At.counts]
  | step _ _ _ g ih => exact ih.step g

/--
The thread will do nothing more for the pool by itself. It is running a job, which may never end, or
it is parked with no timer and has not been woken.
-/
def State.isStill (s : State) (t : Nat) : Bool :=
  let me := s.thread t
  me.pc = .free ∧ me.isSearching = false ∧ me.isInDoubt = false ∧ s.rest t ≠ .woken

/-- A wake-up is lost: a job is queued, a worker is asleep, and every thread is still. -/
def State.IsStuck (s : State) : Prop :=
  (0 < s.shared ∨ ∃ p, 0 < s.jobs p) ∧ (∃ w, s.isAsleep w) ∧ ∀ t, s.isStill t

/-- **No wake-up is lost,** under store buffers, with the barrier or without it. -/
theorem no_lost_wake_up (run : machine.Run anyStep (start isReady) h s) : ¬s.IsStuck := by
  intro ⟨queued, ⟨w, asleep⟩, still⟩
  have i := invariant run
  replace still (t) := of_decide_eq_true (still t)
  have knows (t) : Knows s t (s.thread t) .free := (still t).1 ▸ i.knows t
  have listed : s.rest w = .listed := by
    have := of_decide_eq_true asleep
    have := (knows w).listing
    have chosen (t) := (knows t).chosen w
    cases rest : s.rest w <;> simp_all [At.lists, At.wakes]
  have unattended : Unattended s := by
    refine ⟨fun none => by simpa [none, listed] using (knows w).listed, ?_⟩
    rw [i.searching, List.length_eq_zero_iff, List.eq_nil_iff_forall_not_mem]
    exact fun t => List.count_eq_zero.1 (by simpa [still t, At.counts] using (knows t).counted)
  obtain shared | ⟨p, job⟩ := queued
  · obtain ⟨t, duty⟩ := i.shared shared unattended
    simp [(still t).1, minds] at duty
  obtain (stealable | safe) | ⟨t, watches⟩ := i.places p
  · obtain ⟨t, duty⟩ := i.stealable (List.ne_nil_of_mem stealable) unattended
    simp [MindsStealable, minds, mindsStealable, still t] at duty
  · simp [(still p).1, Nat.ne_of_gt job, At.announces, willHear] at safe
  · simp [(still t).1, Watches] at watches

end Sleep
