import Proofs.Machine

/-!
# The deque of `src/deque/abp.rs`, on a machine with store buffers

There is one owner, thread 0, and a thief for every number: thief `t` is thread `t + 1`. Line
numbers are those of Figure 2 in Blumofe, Plaxton and Ray, "Verification of a Concurrent Deque
Implementation".

Only the owner makes plain stores, so only it has a store buffer. The buffer is kept as the memory
after each store: the owner reads the latest, and thieves read the last that has drained. A fence,
a successful read-modify-write of the owner and the process-wide barrier each drain it.

The machine leaves policy open. It may restore the bias after any fenced pop, change to a ring of
any size that has room, and let a thief wait for any time.

**Assumption: nothing wraps.** `top`, `bot` and `tag` are natural numbers here. They agree with
the code's words while they are `InRange`.
-/

namespace Deque

inductive Mode | biased | asked | opened
  deriving DecidableEq

@[ext, grind ext] structure Age where
  top : Nat
  tag : Nat
  mode : Mode
  deriving DecidableEq

/-- The layout of `src/deque/age.rs`. -/
def Age.word (age : Age) : Nat :=
  age.top * 2 ^ 32 + age.tag * 4 + match age.mode with | .biased => 0 | .asked => 1 | .opened => 2

/-- The indices stay below 2^31, where a reset goes to 0, and the tag stays within its 30 bits. -/
def Age.InRange (age : Age) : Prop := age.top < 2 ^ 31 ∧ age.tag < 2 ^ 30

/-- In range, a CAS on the word compares just what the machine compares. -/
theorem Age.word_injective {a b : Age} (ha : a.InRange) (hb : b.InRange) (same : a.word = b.word) :
    a = b := by
  obtain ⟨_, _, _ | _ | _⟩ := a <;> obtain ⟨_, _, _ | _ | _⟩ := b <;>
    simp [InRange, word] at * <;> omega

abbrev Age.withMode (age : Age) (mode : Mode) : Age := { age with mode }
abbrev Age.afterSteal (age : Age) : Age := { age with top := age.top + 1 }
abbrev Age.afterReset (age : Age) : Age := { age with top := 0, tag := age.tag + 1 }
abbrev Age.afterRebias (age : Age) : Age := { age with mode := .biased, tag := age.tag + 1 }

/-- What the owner writes with plain stores. Rings are numbered as they are allocated. -/
structure Memory where
  bot : Nat := 0
  ring : Nat := 0
  slot : (ring position : Nat) → Nat := fun _ _ => 0

/-- Where an index lies in a ring. -/
def position (capacity index : Nat) : Nat := index % capacity

inductive Barrier | unready | ready | refused
  deriving DecidableEq

/-- What the owner does next. -/
inductive OwnerAt
  | idle | opening
  | put | publish
  | fit | loadRing | allocate | copyLoad | copyStore | retire | fitted
  | atFloor | lower | light | check | read
  | unbiased | fenced | loadAge | answer | decide | race | reset | quiet
  deriving DecidableEq

/-- What a thief does next. -/
inductive ThiefAt
  | idle | loadAge | fence | loadBot | ask | poll | barrier | rescue
  | loadRing | loadSlot | take | askReady | done
  deriving DecidableEq

structure Thief where
  pc : ThiefAt := .idle
  old : Age := ⟨0, 0, .opened⟩
  ring : Nat := 0
  item : Nat := 0
  reply : Reply := .empty

structure State where
  age : Age
  mayBias : Bool
  barrier : Barrier
  capacity : (ring : Nat) → Nat
  /-- Memory as the owner sees it. -/
  own : Memory := {}
  /-- Memory after each number of stores. -/
  after : Nat → Memory := fun _ => {}
  issued : Nat := 0
  drained : Nat := 0
  thief : Nat → Thief := fun _ => {}
  -- The owner's cells and locals.
  limit : Nat
  floor : Nat := 0
  pc : OwnerAt := .idle
  stage : Stage := .idle
  old : Age := ⟨0, 0, .opened⟩
  pushed : Nat := 0
  item : Nat := 0
  index : Nat := 0
  nextFloor : Nat := 0
  -- The rest is for the proof. No guard and no event depends on it.
  /-- The item that was last pushed at each index. -/
  value : Nat → Nat := fun _ => 0
  /-- The number of the store that wrote it. -/
  since : Nat → Nat := fun _ => 0
  /-- The items are at the indices from `top` up to this. -/
  stop : Nat := 0
  /-- As `stop`, with an item that is written but not yet published. -/
  filled : Nat := 0
  /-- The number of stores at the last pop that had no fence. -/
  unfenced : Nat := 0
  /-- The tag that the last reset made. -/
  resetTag : Nat := 0

/-- `Deque::starting_at`. -/
def start (capacity : Nat) (mayBias isReady : Bool) : State where
  age := ⟨0, 0, if mayBias && isReady then .biased else .opened⟩
  mayBias
  barrier := if isReady then .ready else .unready
  capacity := fun _ => capacity
  limit := capacity

namespace State
variable (s : State)

/-- Memory as thieves see it. -/
abbrev visible : Memory := s.after s.drained

abbrev store (own : Memory) : State :=
  { s with own, issued := s.issued + 1, after := update s.after (s.issued + 1) own }

abbrev storeBot (bot : Nat) : State := s.store { s.own with bot }

abbrev storeSlot (ring index item : Nat) : State :=
  s.store { s.own with
    slot := fun r p =>
      if r = ring ∧ p = position (s.capacity ring) index then item else s.own.slot r p }

abbrev drain : State := { s with drained := s.issued }

/-- The owner's successful read-modify-write. -/
abbrev writeAge (age : Age) : State := { s.drain with age }

/-- The owner's read of an index, in the current ring. -/
abbrev itemAt (index : Nat) : Nat := s.own.slot s.own.ring (position (s.capacity s.own.ring) index)

/-- Notes, for the proof, that the items now end at `stop`. -/
abbrev endAt (stop : Nat) : State := { s with stop, filled := stop }

def loadsAge (order : String) : Event := .did ("load age " ++ order) [s.age.word]

def swapsAge (orders : String) (old new : Age) : Event :=
  .did ("cas age " ++ orders) [old.word, new.word, s.age.word, (decide (s.age = old)).toNat]

def usesSlot (what : String) (ring index item : Nat) : Event :=
  .did what [ring, position (s.capacity ring) index, item]

def loadsItem (index : Nat) : Event :=
  s.usesSlot "load slot Relaxed" s.own.ring index (s.itemAt index)

end State

inductive OwnerMove
  | ret | «seal» | cells | ownBot | askReady | peekAge | viewAge | viewBot | viewItem
  | heed | open | openRescued | openAgain
  | push | pushAtLimit | put | publish
  | shrink | keepRing | changeRing | loadRing | allocate | copyLoad | copyStore | storeRing | retire
  | resumePush | resumeIdle
  | pop | popAtFloor | findEmpty | passFloor | lower | light | takeBiased | findUnbiased
  | read | skipRead
  | fence | keep | keepNot | loadItem | findAsked | findOpen | answer | answerRescued
  | takeOpen | findLast | findNone | winRace | loseRace | reset | stayOpen | rebias | rebiasFails
  deriving DecidableEq, Repr

/-- The owner's moves. `x` is the item of a push, or the capacity of a new ring. -/
def ownerRule (s : State) (x : Nat) : OwnerMove → Rule State
  | .ret =>
    match s.stage with
    | .done reply => ⟨s.pc = .idle, .ret reply, { s with stage := .idle }⟩
    | _ => ⟨false, .ret .empty, s⟩
  | .seal => ⟨s.pc = .idle, .did "seal", { s with floor := s.own.bot }⟩
  -- The replay compares the owner's plain fields after each call.
  | .cells => ⟨s.pc = .idle, .did "cells" [s.floor, s.limit, s.capacity s.own.ring], s⟩
  -- `load_own`, `can_bias`, and the loads of `heed`, `offers`, `is_quiet`, `len` and `newest`.
  | .ownBot => ⟨true, .did "peek bot" [s.own.bot], s⟩
  | .askReady => ⟨s.pc = .quiet, .did "ready" [(decide (s.barrier = .ready)).toNat], s⟩
  | .peekAge => ⟨s.pc = .idle, s.loadsAge "Relaxed", s⟩
  | .viewAge => ⟨s.pc = .idle ∨ s.pc = .unbiased, s.loadsAge "Acquire", s⟩
  | .viewBot => ⟨s.pc = .idle ∨ s.pc = .unbiased, .did "load bot Relaxed" [s.own.bot], s⟩
  | .viewItem => ⟨s.pc = .idle, s.loadsItem (s.own.bot - 1), s⟩
  -- `heed` and `give_up_bias`.
  | .heed => ⟨s.pc = .idle ∧ s.age.mode ≠ .opened, s.loadsAge "Relaxed",
      { s with pc := .opening, old := s.age }⟩
  | .open => ⟨s.pc = .opening ∧ s.age = s.old,
      s.swapsAge "Release Relaxed" s.old (s.old.withMode .opened),
      { s.writeAge (s.old.withMode .opened) with pc := .idle }⟩
  | .openRescued => ⟨s.pc = .opening ∧ s.age ≠ s.old ∧ s.age.mode = .opened,
      s.swapsAge "Release Relaxed" s.old (s.old.withMode .opened), { s with pc := .idle }⟩
  | .openAgain => ⟨s.pc = .opening ∧ s.age ≠ s.old ∧ s.age.mode ≠ .opened,
      s.swapsAge "Release Relaxed" s.old (s.old.withMode .opened), { s with old := s.age }⟩
  -- `push_unheeding`.
  | .push => ⟨s.pc = .idle ∧ s.stage = .idle ∧ s.own.bot ≠ s.limit, .call (.push x),
      { s with pc := .put, stage := .called (.push x), pushed := x }⟩
  | .pushAtLimit => ⟨s.pc = .idle ∧ s.stage = .idle ∧ s.own.bot = s.limit, .call (.push x),
      { s with pc := .fit, stage := .called (.push x), pushed := x }⟩
  | .put => ⟨s.pc = .put, s.usesSlot "store slot Relaxed" s.own.ring s.own.bot s.pushed,
      { s.storeSlot s.own.ring s.own.bot s.pushed with
        pc := .publish, filled := s.own.bot + 1
        value := update s.value s.own.bot s.pushed
        since := update s.since s.own.bot (s.issued + 1) }⟩
  | .publish => ⟨s.pc = .publish, .did "store bot Release" [s.own.bot + 1],
      { s.storeBot (s.own.bot + 1) with pc := .idle, stage := .done .pushed, stop := s.own.bot + 1 }⟩
  -- `shrink`, `fit_ring` and `replace_ring`.
  | .shrink => ⟨s.pc = .idle, .silent, { s with pc := .fit }⟩
  | .keepRing => ⟨s.pc = .fit ∧ s.own.bot - s.age.top ≠ s.capacity s.own.ring, s.loadsAge "Acquire",
      { s with pc := .fitted, limit := s.age.top + s.capacity s.own.ring }⟩
  | .changeRing => ⟨s.pc = .fit, s.loadsAge "Acquire", { s with pc := .loadRing, old := s.age }⟩
  | .loadRing => ⟨s.pc = .loadRing, .did "load ring Relaxed" [s.own.ring], { s with pc := .allocate }⟩
  | .allocate => ⟨s.pc = .allocate ∧ s.own.bot - s.old.top < x, .did "allocate" [s.own.ring + 1, x],
      { s with pc := .copyLoad, index := s.old.top, capacity := update s.capacity (s.own.ring + 1) x }⟩
  | .copyLoad => ⟨s.pc = .copyLoad ∧ s.index < s.own.bot, s.loadsItem s.index,
      { s with pc := .copyStore, item := s.itemAt s.index }⟩
  | .copyStore => ⟨s.pc = .copyStore,
      s.usesSlot "store slot Relaxed" (s.own.ring + 1) s.index s.item,
      { s.storeSlot (s.own.ring + 1) s.index s.item with pc := .copyLoad, index := s.index + 1 }⟩
  | .storeRing => ⟨s.pc = .copyLoad ∧ s.own.bot ≤ s.index, .did "store ring Release" [s.own.ring + 1],
      { s.store { s.own with ring := s.own.ring + 1 } with
        pc := .retire, limit := s.old.top + s.capacity (s.own.ring + 1) }⟩
  | .retire => ⟨s.pc = .retire, .did "pinned retire" [s.own.ring - 1], { s with pc := .fitted }⟩
  | .resumePush => ⟨s.pc = .fitted ∧ s.stage = .called (.push s.pushed), .silent, { s with pc := .put }⟩
  | .resumeIdle => ⟨s.pc = .fitted ∧ s.stage ≠ .called (.push s.pushed), .silent, { s with pc := .idle }⟩
  -- `retract`, `lower_bot` and the start of `finish_pop`: lines 1 to 5.
  | .pop => ⟨s.pc = .idle ∧ s.stage = .idle ∧ s.own.bot ≠ s.floor, .call .pop,
      { s with pc := .lower, stage := .called .pop, nextFloor := s.floor }⟩
  | .popAtFloor => ⟨s.pc = .idle ∧ s.stage = .idle ∧ s.own.bot = s.floor, .call .pop,
      { s with pc := .atFloor, stage := .called .pop }⟩
  | .findEmpty => ⟨s.pc = .atFloor ∧ s.own.bot = s.age.top ∧ (s.own.bot = 0 ∨ s.age.mode = .biased),
      s.loadsAge "Relaxed", { s with pc := .idle, stage := .done .empty }⟩
  | .passFloor => ⟨s.pc = .atFloor ∧ ¬(s.own.bot = s.age.top ∧ (s.own.bot = 0 ∨ s.age.mode = .biased)),
      s.loadsAge "Relaxed", { s with pc := .lower, nextFloor := s.age.top }⟩
  | .lower => ⟨s.pc = .lower, .did "store bot Release" [s.own.bot - 1],
      { s.storeBot (s.own.bot - 1) with pc := .light }⟩
  | .light => ⟨s.pc = .light, .did "light barrier", { s with pc := .check }⟩
  | .takeBiased => ⟨s.pc = .check ∧ s.age.mode = .biased, s.loadsAge "Relaxed",
      { s.endAt s.own.bot with
        pc := .read, stage := .done (.item (s.itemAt s.own.bot))
        floor := s.nextFloor, unfenced := s.issued }⟩
  | .findUnbiased => ⟨s.pc = .check ∧ s.age.mode ≠ .biased, s.loadsAge "Relaxed",
      { s with pc := .unbiased }⟩
  -- `pop` reads the slot, which no other thread writes. A `join` knows what it pushed there.
  | .read => ⟨s.pc = .read, s.loadsItem s.own.bot, { s with pc := .idle }⟩
  | .skipRead => ⟨s.pc = .read, .silent, { s with pc := .idle }⟩
  -- `keeps_item`, and `pop_open`: lines 6 to 18.
  | .fence => ⟨s.pc = .unbiased, .did "fence SeqCst", { s.drain with pc := .fenced }⟩
  | .keep => ⟨s.pc = .fenced ∧ s.age.mode = .opened ∧ s.age.top < s.own.bot, s.loadsAge "Relaxed",
      { s.endAt s.own.bot with pc := .read, stage := .done (.item (s.itemAt s.own.bot)) }⟩
  | .keepNot => ⟨s.pc = .fenced, s.loadsAge "Relaxed", { s with pc := .unbiased }⟩
  | .loadItem => ⟨s.pc = .fenced, s.loadsItem s.own.bot,
      { s with pc := .loadAge, item := s.itemAt s.own.bot }⟩
  | .findAsked => ⟨s.pc = .loadAge ∧ s.age.mode = .asked, s.loadsAge "Relaxed",
      { s with pc := .answer, old := s.age }⟩
  | .findOpen => ⟨s.pc = .loadAge ∧ s.age.mode ≠ .asked, s.loadsAge "Relaxed",
      { s with pc := .decide, old := s.age }⟩
  | .answer => ⟨s.pc = .answer ∧ s.age = s.old,
      s.swapsAge "Release Relaxed" s.old (s.old.withMode .opened),
      { s.writeAge (s.old.withMode .opened) with pc := .decide, old := s.old.withMode .opened }⟩
  | .answerRescued => ⟨s.pc = .answer ∧ s.age ≠ s.old,
      s.swapsAge "Release Relaxed" s.old (s.old.withMode .opened),
      { s with pc := .decide, old := s.age }⟩
  | .takeOpen => ⟨s.pc = .decide ∧ s.old.top < s.own.bot, .silent,
      { s.endAt s.own.bot with pc := .quiet, stage := .done (.item s.item) }⟩
  | .findLast => ⟨s.pc = .decide ∧ s.old.top = s.own.bot, .did "store bot Release" [0],
      { s.storeBot 0 with pc := .race, floor := 0, limit := s.capacity s.own.ring }⟩
  | .findNone => ⟨s.pc = .decide ∧ s.own.bot < s.old.top, .did "store bot Release" [0],
      { s.storeBot 0 with pc := .reset, floor := 0, limit := s.capacity s.own.ring }⟩
  | .winRace => ⟨s.pc = .race ∧ s.age = s.old, s.swapsAge "AcqRel Relaxed" s.old s.old.afterReset,
      { (s.writeAge s.old.afterReset).endAt 0 with
        pc := .quiet, old := s.old.afterReset, stage := .done (.item s.item)
        resetTag := s.old.tag + 1 }⟩
  | .loseRace => ⟨s.pc = .race ∧ s.age ≠ s.old, s.swapsAge "AcqRel Relaxed" s.old s.old.afterReset,
      { s with pc := .reset }⟩
  | .reset => ⟨s.pc = .reset, .did "swap age AcqRel" [s.old.afterReset.word, s.age.word],
      { (s.writeAge s.old.afterReset).endAt 0 with
        pc := .idle, stage := .done .empty, resetTag := s.old.tag + 1 }⟩
  -- `count_quiet_pop` and `restore_bias`.
  | .stayOpen => ⟨s.pc = .quiet, .silent, { s with pc := .idle }⟩
  | .rebias => ⟨s.pc = .quiet ∧ s.mayBias ∧ s.barrier ≠ .unready ∧ s.age = s.old,
      s.swapsAge "Relaxed Relaxed" s.old s.old.afterRebias,
      { s.writeAge s.old.afterRebias with pc := .idle, floor := s.old.top }⟩
  | .rebiasFails => ⟨s.pc = .quiet ∧ s.mayBias ∧ s.barrier ≠ .unready ∧ s.age ≠ s.old,
      s.swapsAge "Relaxed Relaxed" s.old s.old.afterRebias, { s with pc := .idle }⟩

inductive ThiefMove
  | steal | loadAge | fence | findEmpty | decline | findOpen | findBiased | findAsked
  | ask | askFails | answered | unanswered | barrier | barrierFails | rescue | rescueFails
  | loadRing | loadSlot | take | lose | findNewTag | tryAgain | giveUp | ret
  deriving DecidableEq, Repr

/-- The moves of thief `t`: `steal_if`, `read_shared` and `force_open`. -/
def thiefRule (s : State) (t : Nat) (move : ThiefMove) : Rule State :=
  let me := s.thief t
  let become (me : Thief) : State := { s with thief := update s.thief t me }
  let loadsBot : Event := .did "load bot Acquire" [s.visible.bot]
  let seesItem := me.pc = .loadBot ∧ me.old.top < s.visible.bot
  -- After each look for an answer, the thief may look again or turn to the barrier.
  let polls := me.pc = .poll ∨ me.pc = .barrier
  let asks := s.swapsAge "Relaxed Relaxed" me.old (me.old.withMode .asked)
  let rescues := s.swapsAge "Release Relaxed" me.old (me.old.withMode .opened)
  let takes := s.swapsAge "Release Relaxed" me.old me.old.afterSteal
  let item := s.visible.slot me.ring (position (s.capacity me.ring) me.old.top)
  match move with
  | .steal => ⟨me.pc = .idle, .call .steal, become { me with pc := .loadAge }⟩
  | .loadAge => ⟨me.pc = .loadAge, s.loadsAge "Acquire", become { me with pc := .fence, old := s.age }⟩
  | .fence => ⟨me.pc = .fence, .did "fence SeqCst", become { me with pc := .loadBot }⟩
  | .findEmpty => ⟨me.pc = .loadBot ∧ s.visible.bot ≤ me.old.top, loadsBot,
      become { me with pc := .done, reply := .empty }⟩
  | .decline => ⟨seesItem, loadsBot, become { me with pc := .done, reply := .declined }⟩
  | .findOpen => ⟨seesItem ∧ me.old.mode = .opened, loadsBot, become { me with pc := .loadRing }⟩
  | .findBiased => ⟨seesItem ∧ me.old.mode = .biased, loadsBot, become { me with pc := .ask }⟩
  | .findAsked => ⟨seesItem ∧ me.old.mode = .asked, loadsBot, become { me with pc := .poll }⟩
  | .ask => ⟨me.pc = .ask ∧ s.age = me.old, asks,
      { become { me with pc := .poll, old := me.old.withMode .asked } with
        age := me.old.withMode .asked }⟩
  | .askFails => ⟨me.pc = .ask ∧ s.age ≠ me.old, asks, become { me with pc := .loadAge }⟩
  | .answered => ⟨polls ∧ s.age ≠ me.old, s.loadsAge "Relaxed",
      become { me with pc := .loadAge }⟩
  | .unanswered => ⟨polls ∧ s.age = me.old, s.loadsAge "Relaxed",
      become { me with pc := .barrier }⟩
  | .barrier => ⟨me.pc = .barrier, .did "heavy barrier" [1],
      (become { me with pc := .rescue }).drain⟩
  | .barrierFails => ⟨me.pc = .barrier, .did "heavy barrier" [0],
      become { me with pc := .done, reply := .retry }⟩
  | .rescue => ⟨me.pc = .rescue ∧ s.age = me.old, rescues,
      { become { me with pc := .loadAge } with age := me.old.withMode .opened }⟩
  | .rescueFails => ⟨me.pc = .rescue ∧ s.age ≠ me.old, rescues, become { me with pc := .loadAge }⟩
  | .loadRing => ⟨me.pc = .loadRing, .did "pinned load ring Acquire" [s.visible.ring],
      become { me with pc := .loadSlot, ring := s.visible.ring }⟩
  | .loadSlot => ⟨me.pc = .loadSlot, s.usesSlot "pinned load slot Relaxed" me.ring me.old.top item,
      become { me with pc := .take, item }⟩
  | .take => ⟨me.pc = .take ∧ s.age = me.old, takes,
      { become { me with pc := .done, reply := .item me.item } with age := me.old.afterSteal }⟩
  | .lose => ⟨me.pc = .take ∧ s.age ≠ me.old ∧ ¬(s.age.tag ≠ me.old.tag ∧ s.mayBias), takes,
      become { me with pc := .done, reply := .retry }⟩
  | .findNewTag => ⟨me.pc = .take ∧ s.age.tag ≠ me.old.tag ∧ s.mayBias, takes,
      become { me with pc := .askReady }⟩
  | .tryAgain => ⟨me.pc = .askReady ∧ s.barrier = .ready, .did "ready" [1],
      become { me with pc := .loadAge }⟩
  | .giveUp => ⟨me.pc = .askReady ∧ s.barrier ≠ .ready, .did "ready" [0],
      become { me with pc := .done, reply := .retry }⟩
  | .ret => ⟨me.pc = .done, .ret me.reply, become { me with pc := .idle }⟩

inductive SystemMove | drain | register | refuse
  deriving DecidableEq, Repr

/-- What the processor and the kernel may do at any time. -/
def systemRule (s : State) : SystemMove → Rule State
  | .drain => ⟨s.drained < s.issued, .did "drain", { s with drained := s.drained + 1 }⟩
  | .register => ⟨s.barrier = .unready, .did "register", { s with barrier := .ready }⟩
  | .refuse => ⟨s.barrier = .ready, .did "refuse", { s with barrier := .refused }⟩

inductive Move
  | owner (move : OwnerMove) (x : Nat := 0)
  | thief (t : Nat) (move : ThiefMove)
  | system (move : SystemMove)
  deriving DecidableEq

def machine : Machine State Move where
  rule s
    | .owner move x => ownerRule s x move
    | .thief t move => thiefRule s t move
    | .system move => systemRule s move
  thread
    | .thief t _ => t + 1
    | _ => 0

end Deque
