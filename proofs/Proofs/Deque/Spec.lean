import Proofs.Counting

/-!
# What a deque should do

This is section 3 of Blumofe, Plaxton and Ray, told with a list that has the oldest item first. The
paper's NIL is `empty` or `retry`. Only `retry` may lean on another thief's success, so this asks a
little more than the paper does.
-/

namespace Deque

/-- Unless `strict`, a steal may also come away with nothing for no reason. -/
inductive Serial (strict : Prop) : List Nat → Call → Reply → List Nat → Prop
  | push {items x} : Serial strict items (.push x) .pushed (items ++ [x])
  | pop {items x} : Serial strict (items ++ [x]) .pop (.item x) items
  | popNothing : Serial strict [] .pop .empty []
  | steal {items x} : Serial strict (x :: items) .steal (.item x) items
  | stealNothing {items reply} : reply = .empty ∨ reply = .retry → (strict → items = []) →
      Serial strict items .steal reply items
  /-- The paper has no `steal_if`. A thief that does not want the item changes nothing. -/
  | decline {items} : Serial strict items .steal .declined items

def spec (strict : Prop) : Spec where
  serial := Serial strict
  crowdsOut call reply := call = .steal ∧ ∃ x, reply = .item x

/-- The paper's synchronous specification. -/
abbrev synchronous : Spec := spec True

/-- Pushes, pops and successful steals are as on a list, but any steal may fail. -/
abbrev safe : Spec := spec False

theorem conserves {strict : Prop} : (spec strict).Conserves :=
  ⟨fun x serial => by cases serial <;> grind [Call.gives, Reply.takes],
    fun x crowds => by rw [crowds.1]; rfl⟩

end Deque
