import Proofs.Stack.Theorems

/-! # The stack's theorem has instances, and fails for a faulty stack -/

namespace Stack
open Machine

def on (t : Nat) (moves : List ThreadMove) (x := 0) : List Move := moves.map (⟨t, ·, x⟩)

def pushes (t item address : Nat) : List Move :=
  on t [.push] item ++ on t [.allocate, .loadLink, .link, .publish, .ret] address

def beginsPop (t : Nat) := on t [.pop, .peekFull, .pin, .findHead, .loadNext]
def endsPop (t : Nat) := on t [.unlink, .retire, .unpin, .ret]
def pops (t : Nat) := beginsPop t ++ endsPop t

/-- A node is freed and used again between a push's load and its CAS, which succeeds. -/
theorem assumptions_can_hold : ∃ h s, machine.Run anyStep {} h s ∧ s.items = [8, 9] :=
  machine.witness (pushes 0 7 1 ++ on 1 [.push] 8 ++ on 1 [.allocate, .loadLink, .link] 2 ++
    pops 0 ++ on 0 [.free] 1 ++ pushes 0 9 1 ++ on 1 [.publish, .ret]) (by decide +kernel)

/-- Some history of the machine is not linearizable. -/
abbrev Broken (M : Machine State Move) : Prop := ∃ h s, M.Run anyStep {} h s ∧ ¬list.Allows h

/-- The ABA problem: a stalled pop brings back a node that has gone. -/
theorem broken_if_a_held_node_is_reused : Broken <| machine.plant fun s m rule =>
    if m.move = .free then { rule with guard := s.status m.x = .retired } else rule :=
  refute _ conserves 7 <| pushes 0 7 1 ++ pushes 0 8 2 ++ beginsPop 1 ++ pops 0 ++ pops 0 ++
    on 0 [.free] 2 ++ pushes 0 9 2 ++ endsPop 1 ++ pops 0

theorem broken_if_a_pop_does_not_pin : Broken <| machine.plant fun s m rule =>
    if m.move = .pin then { rule with next.pinned := s.pinned } else rule :=
  refute _ conserves 7 <| pushes 0 7 1 ++ pushes 0 8 2 ++ beginsPop 1 ++ pops 0 ++ pops 0 ++
    on 0 [.free] 2 ++ pushes 0 9 2 ++ endsPop 1 ++ pops 0

theorem broken_if_a_pop_does_not_compare : Broken <| machine.plant fun s m rule =>
    if m.move = .unlink then { rule with guard := (s.thread m.thread).pc = .unlink } else rule :=
  refute _ conserves 7 <| pushes 0 7 1 ++ beginsPop 1 ++ pops 0 ++ endsPop 1

theorem broken_if_a_retry_keeps_its_old_link : Broken <| machine.plant fun s m rule =>
    if m.move = .link ∧ s.next (s.thread m.thread).node ≠ 0 then { rule with next.next := s.next }
    else rule :=
  refute _ conserves 7 <| pushes 0 7 1 ++ on 1 [.push] 8 ++ on 1 [.allocate, .loadLink, .link] 2 ++
    pops 0 ++ on 1 [.publishFails, .link, .publish, .ret] ++ pops 0 ++ pops 0

theorem broken_if_take_all_leaves_the_head : Broken <| machine.plant fun s m rule =>
    if m.move = .swap then { rule with next.head := s.head } else rule :=
  refute _ conserves 7 <|
    pushes 0 7 1 ++ on 0 [.takeAll, .swap, .walk, .visit, .release, .finish, .ret] ++ pops 0

end Stack
