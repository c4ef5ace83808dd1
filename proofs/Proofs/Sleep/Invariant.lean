import Proofs.Sleep.Model

/-! # What holds in every state of the sleep protocol -/

namespace Sleep

namespace At

def lists : At → Bool | .list => true | _ => false
def leaves : At → Bool | .list | .leave => true | _ => false
def wakes : At → Bool | .wakeSleeper => true | _ => false
def announces : At → Bool | .spawnFence | .makeStealable => true | _ => false

/-- The thread has counted a searcher, and has yet to find one or to take the count back. -/
def counts : At → Nat | .pop | .wakeSleeper | .uncount => 1 | _ => 0

/-- The thread has pushed, and will fence if its bell is fenced. -/
def willFence : At → Bool | .light | .listen | .fence | .spawnFence => true | _ => false

end At

/-- What a thread knows at single points of its code. -/
def Local (s : State) (t : Nat) (me : Thread) : At → Prop
  | .wakeSleeper => s.rest me.place = .chosen t
  | .answer => me.fencing = .plain → s.isReady
  | .remove => s.rung t ∧ s.jobs t = 0
  | .leave => me.isSearching
  | .ring | .barrier => me.unfenced → me.lifted ∨ s.isReady
  | .askHeld => (me.unfenced → me.lifted ∨ s.isReady) ∧ (me.fencing = .lifted ∨ s.isReady)
  | .putBack => me.found ∨ me.sure = false
  | _ => True

/-- What holds of thread `t` and its place. -/
structure Knows (s : State) (t : Nat) (me : Thread) (pc : At) : Prop where
  here : Local s t me pc
  listing : s.rest t = .listing ↔ pc.lists
  listed : s.idle.count t = if s.rest t = .listed then 1 else 0
  chosen : ∀ w, s.rest w = .chosen t → pc.wakes ∧ me.place = w
  awake : me.isSearching → s.rest t = .awake ∨ pc.leaves
  counted : s.searchers.count t =
    (if me.isSearching then 1 else 0) + pc.counts + if s.rest t = .woken then 1 else 0
  fenced : s.fencing t = .fenced → s.buffered t = 0 ∨ pc.willFence
  plain : s.fencing t = .plain → s.isReady
  released : s.held t = false → s.buffered t = 0

/-- If a shared job is queued, the thread will see it, or see that somebody else will. -/
def minds : At → Bool
  | .notify | .anySearcher | .anyIdle | .count | .refence | .recheck
  | .stopFence | .stopSearcher | .stopIdle | .stopShared | .stopChoose
  | .leave | .scanFence | .scanSearcher | .scanShared => true
  | _ => false

/-- The further points at which it will see a stealable place. -/
def mindsStealable (me : Thread) : At → Bool
  | .stopStealable | .scanPlaces => true
  | .look | .putBack => me.found || !me.sure
  | _ => false

abbrev MindsStealable (me : Thread) (pc : At) : Prop :=
  minds pc ∨ mindsStealable me pc ∨ me.isSearching ∨ me.isInDoubt

/-- Somebody sleeps, and nobody searches. -/
abbrev Unattended (s : State) : Prop := s.idle ≠ [] ∧ s.searching = 0

/-- The holder has pushed, and will make its place stealable if its bell is rung now. -/
def willHear (me : Thread) : At → Bool
  | .light | .listen | .fence | .reload | .chooseRest | .answer | .spawnFence => true
  | .compare => me.rung
  | _ => false

/-- Place `p` is stealable, or its holder will make it so before a job there goes unannounced. -/
abbrev Safe (s : State) (p : Nat) (holder : Thread) (pc : At) : Prop :=
  p ∈ s.stealable ∨ pc.announces ∨ s.rung p ∧ (s.jobs p = 0 ∨ willHear holder pc)

/-- The thread has taken `p` out of the stealable set, and will put it back if it has a job. -/
def Watches (s : State) (p : Nat) (me : Thread) : At → Prop :=
  let willSee := s.rung p ∧ (s.buffered p = 0 ∨ me.unfenced)
  let sees := p ∈ me.toLook ∧ (me.sure = false ∨ s.rung p ∧ s.buffered p = 0)
  fun
  | .ring => p ∈ me.toLook ∧ (p ∈ me.toRing ∨ willSee)
  | .askHeld => p ∈ me.toLook ∧ (p ∈ me.toRing ∨ willSee ∨ s.rung p ∧ p = me.place)
  | .barrier => p ∈ me.toLook ∧ me.unfenced ∧ s.rung p
  | .look => sees
  | .putBack => sees ∨ p = me.place
  | _ => False

structure Invariant (s : State) : Prop where
  knows : ∀ t, Knows s t (s.thread t) (s.thread t).pc
  searching : s.searching = s.searchers.length
  /-- S1, for the shared queues. -/
  shared : 0 < s.shared → Unattended s → ∃ t, minds (s.thread t).pc
  /-- S1, for the stealable places. -/
  stealable : s.stealable ≠ [] → Unattended s → ∃ t, MindsStealable (s.thread t) (s.thread t).pc
  /-- S2. -/
  places : ∀ p, Safe s p (s.thread p) (s.thread p).pc ∨ ∃ t, Watches s p (s.thread t) (s.thread t).pc

/-- What a move must do, if it takes thread `t` from `me` at `pc` to `me'` at `pc'`. -/
structure Keeps (s s' : State) (t : Nat) (me me' : Thread) (pc pc' : At) : Prop where
  own : Knows s' t me' pc'
  others : ∀ u you at', u ≠ t → Knows s u you at' → Knows s' u you at'
  searching : s'.searching = s'.searchers.length
  shared : 0 < s'.shared → Unattended s' → minds pc' ∨ 0 < s.shared ∧ Unattended s ∧ ¬minds pc
  stealable : s'.stealable ≠ [] → Unattended s' →
    MindsStealable me' pc' ∨ s.stealable ≠ [] ∧ Unattended s ∧ ¬MindsStealable me pc
  ownPlace : Safe s t me pc ∨ Watches s t me pc → Safe s' t me' pc' ∨ Watches s' t me' pc'
  otherPlaces : ∀ p you at', p ≠ t → Knows s p you at' → Safe s p you at' ∨ Watches s p me pc →
    Safe s' p you at' ∨ Watches s' p me' pc'
  /-- Whoever else watches a place is not misled. -/
  watchers : ∀ p, s.rung p → s'.rung p ∧ (s.buffered p = 0 → s'.buffered p = 0) ∨ p = t ∧ Safe s' t me' pc'

theorem Watches.mono {s s' : State} {p me pc} (h : Watches s p me pc)
    (keeps : s.rung p → s'.rung p ∧ (s.buffered p = 0 → s'.buffered p = 0)) : Watches s' p me pc := by
  cases pc <;> first | exact h | (dsimp only [Watches] at h ⊢; grind)

/-- The step from one thread to all. -/
theorem Invariant.keep {s s' : State} {t : Nat} (h : Invariant s)
    (same : ∀ u, u ≠ t → s'.thread u = s.thread u)
    (k : Keeps s s' t (s.thread t) (s'.thread t) (s.thread t).pc (s'.thread t).pc) : Invariant s' := by
  refine ⟨fun u => ?_, k.searching, fun a b => ?_, fun a b => ?_, fun p => ?_⟩
  · by_cases other : u = t
    · exact other ▸ k.own
    · exact same u other ▸ k.others u _ _ other (h.knows u)
  · obtain now | ⟨a, b, idle⟩ := k.shared a b
    · exact ⟨t, now⟩
    · obtain ⟨u, duty⟩ := h.shared a b
      exact ⟨u, same u (fun e => idle (e ▸ duty)) ▸ duty⟩
  · obtain now | ⟨a, b, idle⟩ := k.stealable a b
    · exact ⟨t, now⟩
    · obtain ⟨u, duty⟩ := h.stealable a b
      exact ⟨u, same u (fun e => idle (e ▸ duty)) ▸ duty⟩
  · have mine (was : Safe s p (s.thread p) (s.thread p).pc ∨ Watches s p (s.thread t) (s.thread t).pc) :
        Safe s' p (s'.thread p) (s'.thread p).pc ∨ ∃ u, Watches s' p (s'.thread u) (s'.thread u).pc := by
      by_cases other : p = t
      · subst other; exact (k.ownPlace was).imp_right (⟨p, ·⟩)
      · rw [same p other]; exact (k.otherPlaces p _ _ other (h.knows p) was).imp_right (⟨t, ·⟩)
    obtain safe | ⟨u, watches⟩ := h.places p
    · exact mine (.inl safe)
    by_cases other : u = t
    · exact mine (.inr (other ▸ watches))
    by_cases safe : Safe s' p (s'.thread p) (s'.thread p).pc
    · exact .inl safe
    exact .inr ⟨u, same u other ▸ watches.mono fun rung =>
      (k.watchers p rung).resolve_right fun ⟨e, now⟩ => safe (e ▸ now)⟩

end Sleep
