import Proofs.Deque.Model

/-!
# Where the machine's numbers are the code's

The machine's indices and tag are unbounded, and its theorems hold of all its runs. The code's wrap.
A run says something of the code only while each of its states is `InRange`. The lemmas here and
`Age.word_injective` show that lengths and compared words then agree. No theorem joins them into a
simulation of a machine that wraps.
-/

namespace Deque

/-- Each copy of `age` and `bot` that a thread can still read, or has read, is in range. -/
structure State.InRange (s : State) : Prop where
  age : s.age.InRange
  old : s.old.InRange
  thieves : ∀ t, (s.thief t).old.InRange
  bot : s.own.bot < 2 ^ 31
  buffered : ∀ n, s.drained ≤ n → n ≤ s.issued → (s.after n).bot < 2 ^ 31
  visible : s.visible.bot < 2 ^ 31

theorem start_inRange (capacity : Nat) (mayBias isReady : Bool) :
    (start capacity mayBias isReady).InRange := by
  constructor <;> simp [start, Age.InRange, State.visible]

/-- `Age::len` of `src/deque/age.rs`: `bot.wrapping_sub(top) as i32`. -/
def Age.len (age : Age) (bot : Nat) : Int := (BitVec.ofNat 32 bot - BitVec.ofNat 32 age.top).toInt

theorem Age.len_eq {age : Age} {bot : Nat} (inRange : age.InRange) (below : bot < 2 ^ 31) :
    age.len bot = bot - age.top := by
  have := inRange.1
  simp only [len, BitVec.toInt_eq_toNat_cond, BitVec.toNat_sub, BitVec.toNat_ofNat]
  omega

/-- **In range, the code's signed wrapping length is the machine's,** for the owner and each thief. -/
theorem State.InRange.len_eq {s : State} (inRange : s.InRange) :
    s.age.len s.own.bot = s.own.bot - s.age.top ∧ s.old.len s.own.bot = s.own.bot - s.old.top ∧
      ∀ t, (s.thief t).old.len s.visible.bot = s.visible.bot - (s.thief t).old.top :=
  ⟨Age.len_eq inRange.age inRange.bot, Age.len_eq inRange.old inRange.bot,
    fun t => Age.len_eq (inRange.thieves t) inRange.visible⟩

/-- The bound on `bot` is needed. -/
theorem Age.len_wraps : Age.len ⟨0, 0, .opened⟩ (2 ^ 31) < 0 := by decide

end Deque
