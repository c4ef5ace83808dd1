import Proofs.Machine

/-!
# Idle workers and the bell: `src/scheduler/sleep/idle.rs` and `bell.rs`

There is a thread for every number, and thread `t` has place `t`. Between calls, a thread may start
any call of the protocol whose guard holds.

A fork or a spawn is a plain store, which may wait in its thread's store buffer. Every other write is
a read-modify-write, so this is total store order. A buffer drains whenever it likes, and is made to
drain only where the protocol counts on that.

**Assumptions:**

- A worker forks or spawns only while it holds its place. After a fork it listens to its bell, and
  after a spawn it calls `notify_at`. It makes its place unstealable only when that has no jobs, and
  sleeps only after releasing it.
- The barrier may be missing, or become ready at any time. Once ready it is never refused.
- The set of stealable places is one word, which is read or drained in one step. The code has a word for
  each 64 places, or 32 on a 32-bit target.
- A queue is a count of jobs, and a look at it is one step.
- The idle stack is a list, as `Stack.linearizable` allows.
- A worker that has been woken does wake: the parker is not in the machine.

**Left out:** waiters, spare threads, the monitor, a thread that holds another's place, broadcasts,
jobs that are given back to a place, the pruning of a crowd by a searcher, and the end of the pool.
-/

namespace Sleep

/-- What a thread does next. -/
inductive At
  | free
  -- `notify`, and the waking of a searcher.
  | notify | anySearcher | anyIdle | count | pop | wakeSleeper | uncount | refence | recheck
  -- After a fork.
  | light | listen | fence | reload | compare | chooseRest | answer | makeStealable
  -- `notify_at`.
  | spawnFence
  -- `make_unstealable`.
  | remove | removeFence | removeLook
  -- `stop_searching`.
  | stopFence | stopSearcher | stopIdle | stopShared | stopStealable | stopChoose
  -- Going to sleep, and the last scan.
  | list | leave | scanFence | scanSearcher | scanShared | scanPlaces
  -- `prune`.
  | ring | askHeld | barrier | look | putBack
  deriving DecidableEq

/-- The bell's bits `FENCED` and `LIFTED`. -/
inductive Fencing | plain | fenced | lifted
  deriving DecidableEq

/-- How far a worker is into its sleep. The code cannot tell the middle three apart. -/
inductive Rest | awake | listing | listed | chosen (waker : Nat) | woken
  deriving DecidableEq

structure Thread where
  pc : At := .free
  isSearching : Bool := false
  /-- It sleeps with a timer, and will scan again. -/
  isInDoubt : Bool := false
  /-- The place that it is dealing with. -/
  place : Nat := 0
  /-- What it last read from a bell, or is about to write. -/
  rung : Bool := false
  fencing : Fencing := .plain
  -- The rest are the locals of `prune`.
  toRing : List Nat := []
  toLook : List Nat := []
  unfenced : Bool := false
  lifted : Bool := false
  sure : Bool := true
  found : Bool := false

structure State where
  isReady : Bool
  /-- Jobs in the queues that belong to no place. -/
  shared : Nat := 0
  searching : Nat := 0
  idle : List Nat := []
  stealable : List Nat := []
  thread : Nat → Thread := fun _ => {}
  -- For each place.
  jobs : Nat → Nat := fun _ => 0
  /-- Forks and spawns that are still in the store buffer. -/
  buffered : Nat → Nat := fun _ => 0
  rung : Nat → Bool := fun _ => true
  fencing : Nat → Fencing
  held : Nat → Bool := fun _ => false
  rest : Nat → Rest := fun _ => .awake
  wasWoken : Nat → Bool := fun _ => false
  /-- For the proof: on whose behalf each unit of `searching` is counted. -/
  searchers : List Nat := []

@[grind] def atRest (isReady : Bool) : Fencing := if isReady then .plain else .fenced

def start (isReady : Bool) : State := { isReady, fencing := fun _ => atRest isReady }

def bellWord (rung : Bool) (fencing : Fencing) : Nat :=
  rung.toNat + match fencing with | .plain => 0 | .fenced => 4 | .lifted => 8

namespace State
variable (s : State)

def bell (p : Nat) : Nat := bellWord (s.rung p) (s.fencing p)

def isAsleep (p : Nat) : Bool := s.rest p ≠ .awake ∧ s.rest p ≠ .woken

/-- The bits of `occupancy.rs`: held, asleep and listed, and woken. -/
def occupancy (p : Nat) : Nat := (s.held p).toNat + 6 * (s.isAsleep p).toNat + 8 * (s.wasWoken p).toNat

def stealableWord : Nat := s.stealable.foldl (fun word p => word ||| 2 ^ p) 0

end State

inductive ThreadMove
  | peekSearching | peekIdle | peekStealable | peekOccupancy | peekBell | returns
  | submit | takeShared | take | claim | release | lift | restore | startSearching
  | notify | findSearcher | findNoSearcher | findNoIdle | findIdle | count | countFails
  | pop | popNothing | wakeSleeper | uncount | refence | recheckNoIdle | recheckIdle
  | fork | light | hearNothing | hear | fence | reload | findAtRest | findChanged | chooseRest
  | answerRung | answerSilent | makeStealable | findStealable | spawn | spawnFence
  | makeUnstealable | remove | findUnstealable | removeFence | removeLook
  | stop | stopLast | stopFence | stopFindsSearcher | stopFindsNoSearcher | stopFindsNoIdle
  | stopFindsIdle | stopFindsShared | stopFindsNoShared | stopFindsStealable | stopFindsNoStealable
  | stopWakes | stopScans
  | fallAsleep | listSearcher | list | leave | wake | scanAgain
  | giveUp | lastScan | scanFence | scanFindsSearcher | scanFindsNoSearcher | scanFindsShared | scanFindsNoShared
  | scanFindsJob | scanFindsNoJob | drainNothing | drainStealable
  | ringFenced | ringUnfenced | findHeld | findNotHeld | fenceOnly | fenceFirst | barrier | barrierFails
  | lookFindsJob | lookDoubts | lookFindsNoJob | putBack | findPutBack
  | endWithJob | endSure | endInDoubt | passDoubtOn
  | drain | register
  deriving DecidableEq, Repr

/-- The moves of thread `t`. `p` is the place that a move is about, where it has a choice. -/
def threadRule (s : State) (t p : Nat) (move : ThreadMove) : Rule State :=
  let me := s.thread t
  let become (me : Thread) : State := { s with thread := update s.thread t me }
  let goto (pc : At) : State := become { me with pc }
  let mayCall := me.pc = .free ∧ s.rest t = .awake
  let fences : Event := .did "fence SeqCst"
  let loadsSearching : Event := .did "load searching" [s.searching]
  let counts : Event := .did "cas searching" [s.searching, s.searching + 1]
  let uncounts : Event := .did "fetch_sub searching" [1, s.searching]
  let uncounted (me : Thread) : State :=
    { become me with searching := s.searching - 1, searchers := s.searchers.erase t }
  let loadsIdle : Event := .did "load idle" [(!s.idle.isEmpty).toNat]
  let loadsStealable : Event := .did "load stealable" [s.stealableWord]
  let insertsStealable (p : Nat) : Event := .did "fetch_or stealable" [2 ^ p, s.stealableWord]
  let loadsBell : Event := .did "load bell" [t, s.bell t]
  let rings (p : Nat) : Event := .did "fetch_or bell" [p, 1, s.bell p]
  let answers : Event := .did "swap bell" [t, bellWord false me.fencing, s.bell t]
  let asksHeld : Event := .did "fetch_add occupancy" [me.place, 0, s.occupancy me.place]
  let asksReady : Event := .did "ready" [s.isReady.toNat]
  let looksShared : Event := .did "look shared" [(decide (0 < s.shared)).toNat]
  -- A look may always report a job, as a pop may be in the buffer too.
  let seesJob : Event := .did "look at" [p, 1]
  let seesNone (p : Nat) : Event := .did "look at" [p, 0]
  let drained := update s.buffered t 0
  let answered (pc : At) : State := { goto pc with
    rung := update s.rung t false, fencing := update s.fencing t me.fencing, buffered := drained }
  let listed (pc : At) : State := { goto pc with idle := t :: s.idle, rest := update s.rest t .listed }
  let looked : Thread := { me with place := p, toLook := me.toLook.filter (· ≠ p) }
  let hasLooked := me.pc = .look ∧ me.toLook = []
  match move with
  -- Loads that decide nothing, such as the one before a CAS.
  | .peekSearching => ⟨mayCall ∨ me.pc = .count ∧ s.searching = 0, loadsSearching, s⟩
  | .peekIdle => ⟨me.pc = .list ∨ me.pc = .pop ∧ s.idle ≠ [], loadsIdle, s⟩
  | .peekStealable => ⟨me.pc = .scanPlaces ∨ me.pc = .makeStealable ∧ t ∉ s.stealable ∨
      me.pc = .remove ∧ t ∈ s.stealable ∨ me.pc = .putBack ∧ me.place ∉ s.stealable,
      loadsStealable, s⟩
  | .peekOccupancy => ⟨me.pc = .free ∧ s.rest t ≠ .woken ∨ me.pc = .wakeSleeper,
      .did "load occupancy" [p, s.occupancy p], s⟩
  | .peekBell => ⟨mayCall, loadsBell, s⟩
  | .returns => ⟨mayCall, .did "done" [me.isSearching.toNat], s⟩
  -- Calls of one step.
  | .takeShared => ⟨mayCall ∧ 0 < s.shared, .did "take shared", { s with shared := s.shared - 1 }⟩
  | .take => ⟨mayCall ∧ 0 < s.jobs p, .did "take from" [p],
      { s with jobs := update s.jobs p (s.jobs p - 1) }⟩
  | .claim => ⟨mayCall, .did "fetch_or occupancy" [t, 1, s.occupancy t],
      { s with held := update s.held t true }⟩
  | .release => ⟨mayCall ∧ s.held t, .did "fetch_sub occupancy" [t, 1, s.occupancy t],
      { s with held := update s.held t false, buffered := drained }⟩
  | .lift => ⟨mayCall ∧ s.fencing t = .fenced ∧ s.rung t = false, .did "cas bell" [t, 4, 8],
      { s with fencing := update s.fencing t .lifted }⟩
  | .restore => ⟨mayCall ∧ s.fencing t = .lifted, .did "fetch_xor bell" [t, 12, s.bell t],
      { s with fencing := update s.fencing t .fenced, buffered := drained }⟩
  | .startSearching => ⟨mayCall ∧ me.isSearching = false, counts,
      { become { me with isSearching := true } with
        searching := s.searching + 1, searchers := t :: s.searchers }⟩
  -- A job is put in a shared queue. Then comes `notify`.
  | .submit => ⟨mayCall, .did "submit", { goto .notify with shared := s.shared + 1 }⟩
  | .notify => ⟨me.pc = .notify, fences, goto .anySearcher⟩
  | .findSearcher => ⟨me.pc = .anySearcher ∧ s.searching ≠ 0, loadsSearching, goto .free⟩
  | .findNoSearcher => ⟨me.pc = .anySearcher ∧ s.searching = 0, loadsSearching, goto .anyIdle⟩
  | .findNoIdle => ⟨me.pc = .anyIdle ∧ s.idle = [], loadsIdle, goto .free⟩
  | .findIdle => ⟨me.pc = .anyIdle ∧ s.idle ≠ [], loadsIdle, goto .count⟩
  -- The waker counts a searcher, and then looks for a sleeper to be that searcher.
  | .count => ⟨me.pc = .count ∧ s.searching = 0, counts,
      { goto .pop with searching := s.searching + 1, searchers := t :: s.searchers }⟩
  | .countFails => ⟨me.pc = .count ∧ s.searching ≠ 0, loadsSearching, goto .free⟩
  | .pop => ⟨me.pc = .pop ∧ s.idle.head? = some p, .did "pop idle" [p],
      { become { me with pc := .wakeSleeper, place := p } with
        idle := s.idle.tail, rest := update s.rest p (.chosen t) }⟩
  | .popNothing => ⟨me.pc = .pop ∧ s.idle = [], loadsIdle, goto .uncount⟩
  | .wakeSleeper => ⟨me.pc = .wakeSleeper,
      .did "cas occupancy" [me.place, s.occupancy me.place, 8],
      { goto .free with
        rest := update s.rest me.place .woken, wasWoken := update s.wasWoken me.place true
        searchers := me.place :: s.searchers.erase t }⟩
  | .uncount => ⟨me.pc = .uncount, uncounts, uncounted { me with pc := .refence }⟩
  | .refence => ⟨me.pc = .refence, fences, goto .recheck⟩
  | .recheckNoIdle => ⟨me.pc = .recheck ∧ s.idle = [], loadsIdle, goto .free⟩
  | .recheckIdle => ⟨me.pc = .recheck ∧ s.idle ≠ [], loadsIdle, goto .count⟩
  -- A fork is pushed. Then the holder listens to its bell, and answers it.
  | .fork => ⟨mayCall ∧ s.held t, .did "fork", { goto .light with
      jobs := update s.jobs t (s.jobs t + 1), buffered := update s.buffered t (s.buffered t + 1) }⟩
  | .light => ⟨me.pc = .light, .did "light barrier", goto .listen⟩
  | .hearNothing => ⟨me.pc = .listen ∧ s.rung t = false ∧ s.fencing t ≠ .fenced, loadsBell, goto .free⟩
  | .hear => ⟨me.pc = .listen ∧ (s.rung t ∨ s.fencing t = .fenced), loadsBell, goto .fence⟩
  | .fence => ⟨me.pc = .fence, fences, { goto .reload with buffered := drained }⟩
  | .reload => ⟨me.pc = .reload, loadsBell,
      become { me with pc := .compare, rung := s.rung t, fencing := s.fencing t }⟩
  | .findAtRest => ⟨me.pc = .compare ∧ me.rung = false ∧ me.fencing = atRest s.isReady, asksReady,
      goto .free⟩
  | .findChanged => ⟨me.pc = .compare ∧ (me.rung ∨ me.fencing ≠ atRest s.isReady), asksReady,
      goto .chooseRest⟩
  | .chooseRest => ⟨me.pc = .chooseRest, asksReady,
      become { me with pc := .answer, fencing := atRest s.isReady }⟩
  | .answerRung => ⟨me.pc = .answer ∧ s.rung t, answers, answered .makeStealable⟩
  | .answerSilent => ⟨me.pc = .answer ∧ s.rung t = false, answers, answered .free⟩
  | .makeStealable => ⟨me.pc = .makeStealable, insertsStealable t,
      { goto .notify with stealable := t :: s.stealable }⟩
  | .findStealable => ⟨me.pc = .makeStealable ∧ t ∈ s.stealable, loadsStealable, goto .notify⟩
  -- A spawn is pushed. Then the holder calls `notify_at`, with no regard for its bell.
  | .spawn => ⟨mayCall ∧ s.held t, .did "spawn", { goto .spawnFence with
      jobs := update s.jobs t (s.jobs t + 1), buffered := update s.buffered t (s.buffered t + 1) }⟩
  | .spawnFence => ⟨me.pc = .spawnFence, fences, { goto .makeStealable with buffered := drained }⟩
  -- A holder that has run out of jobs calls `make_unstealable`.
  | .makeUnstealable => ⟨mayCall ∧ s.jobs t = 0, rings t,
      { goto .remove with rung := update s.rung t true }⟩
  | .remove => ⟨me.pc = .remove, .did "remove stealable" [2 ^ t, s.stealableWord],
      { goto (if t ∈ s.stealable then .removeFence else .free) with
        stealable := s.stealable.filter (· ≠ t) }⟩
  | .findUnstealable => ⟨me.pc = .remove ∧ t ∉ s.stealable, loadsStealable, goto .free⟩
  | .removeFence => ⟨me.pc = .removeFence, fences, goto .removeLook⟩
  | .removeLook => ⟨me.pc = .removeLook, seesNone t, goto .free⟩
  -- `stop_searching`.
  | .stop => ⟨mayCall ∧ me.isSearching ∧ 1 < s.searching, uncounts,
      uncounted { me with isSearching := false }⟩
  | .stopLast => ⟨mayCall ∧ me.isSearching ∧ s.searching ≤ 1, uncounts,
      uncounted { me with pc := .stopFence, isSearching := false }⟩
  | .stopFence => ⟨me.pc = .stopFence, fences, goto .stopSearcher⟩
  | .stopFindsSearcher => ⟨me.pc = .stopSearcher ∧ s.searching ≠ 0, loadsSearching, goto .free⟩
  | .stopFindsNoSearcher => ⟨me.pc = .stopSearcher ∧ s.searching = 0, loadsSearching, goto .stopIdle⟩
  | .stopFindsNoIdle => ⟨me.pc = .stopIdle ∧ s.idle = [], loadsIdle, goto .free⟩
  | .stopFindsIdle => ⟨me.pc = .stopIdle ∧ s.idle ≠ [], loadsIdle, goto .stopShared⟩
  | .stopFindsShared => ⟨me.pc = .stopShared ∧ 0 < s.shared, looksShared, goto .stopChoose⟩
  | .stopFindsNoShared => ⟨me.pc = .stopShared ∧ s.shared = 0, looksShared, goto .stopStealable⟩
  | .stopFindsStealable => ⟨me.pc = .stopStealable ∧ s.stealable ≠ [], loadsStealable, goto .stopChoose⟩
  | .stopFindsNoStealable => ⟨me.pc = .stopStealable ∧ s.stealable = [], loadsStealable, goto .free⟩
  | .stopWakes => ⟨me.pc = .stopChoose ∧ s.idle ≠ [], loadsIdle, goto .count⟩
  | .stopScans => ⟨me.pc = .stopChoose ∧ s.idle = [], loadsIdle, goto .scanFence⟩
  -- `sleep`. The worker is `free` again while it is parked.
  | .fallAsleep => ⟨mayCall ∧ s.held t = false, .did "cas occupancy" [t, s.occupancy t, 6],
      { goto .list with
        rest := update s.rest t .listing, wasWoken := update s.wasWoken t false }⟩
  | .listSearcher => ⟨me.pc = .list ∧ me.isSearching, .did "push idle" [t], listed .leave⟩
  | .list => ⟨me.pc = .list ∧ me.isSearching = false, .did "push idle" [t], listed .scanFence⟩
  | .leave => ⟨me.pc = .leave, uncounts, uncounted { me with pc := .scanFence, isSearching := false }⟩
  | .wake => ⟨me.pc = .free ∧ s.rest t = .woken, .did "load occupancy" [t, s.occupancy t],
      { become { me with isSearching := true, isInDoubt := false } with rest := update s.rest t .awake }⟩
  | .scanAgain => ⟨me.pc = .free ∧ me.isInDoubt, fences,
      become { me with pc := .scanSearcher, isInDoubt := false }⟩
  -- The last scan. A searcher that calls `give_up` first takes back its count.
  | .giveUp => ⟨mayCall ∧ me.isSearching, .did "give up", goto .leave⟩
  | .lastScan => ⟨mayCall, fences, goto .scanSearcher⟩
  | .scanFence => ⟨me.pc = .scanFence, fences, goto .scanSearcher⟩
  | .scanFindsSearcher => ⟨me.pc = .scanSearcher ∧ s.searching ≠ 0, loadsSearching, goto .free⟩
  | .scanFindsNoSearcher => ⟨me.pc = .scanSearcher ∧ s.searching = 0, loadsSearching, goto .scanShared⟩
  | .scanFindsShared => ⟨me.pc = .scanShared ∧ 0 < s.shared, looksShared, goto .notify⟩
  | .scanFindsNoShared => ⟨me.pc = .scanShared ∧ s.shared = 0, looksShared, goto .scanPlaces⟩
  | .scanFindsJob => ⟨me.pc = .scanPlaces, seesJob, goto .notify⟩
  | .scanFindsNoJob => ⟨me.pc = .scanPlaces, seesNone p, s⟩
  | .drainNothing => ⟨me.pc = .scanPlaces ∧ s.stealable = [], loadsStealable, goto .free⟩
  | .drainStealable => ⟨me.pc = .scanPlaces, .did "swap stealable" [0, s.stealableWord],
      { become { me with
        pc := if s.stealable = [] then .free else .ring, toRing := s.stealable, toLook := s.stealable
        unfenced := false, lifted := false, found := false } with stealable := [] }⟩
  -- `prune` rings each of those places, makes their forks visible, and looks at each.
  | .ringFenced => ⟨me.pc = .ring ∧ p ∈ me.toRing ∧ s.fencing p = .fenced, rings p,
      { become { me with toRing := me.toRing.filter (· ≠ p) } with rung := update s.rung p true }⟩
  | .ringUnfenced => ⟨me.pc = .ring ∧ p ∈ me.toRing ∧ s.fencing p ≠ .fenced, rings p,
      let me := { me with pc := .askHeld, place := p, fencing := s.fencing p }
      { become { me with toRing := me.toRing.filter (· ≠ p) } with rung := update s.rung p true }⟩
  | .findHeld => ⟨me.pc = .askHeld ∧ s.held me.place, asksHeld,
      become { me with pc := .ring, unfenced := true, lifted := me.lifted ∨ me.fencing = .lifted }⟩
  | .findNotHeld => ⟨me.pc = .askHeld ∧ s.held me.place = false, asksHeld, goto .ring⟩
  | .fenceOnly => ⟨me.pc = .ring ∧ me.toRing = [] ∧ me.unfenced = false, fences,
      become { me with pc := .look, sure := true }⟩
  | .fenceFirst => ⟨me.pc = .ring ∧ me.toRing = [] ∧ me.unfenced, fences, goto .barrier⟩
  | .barrier => ⟨me.pc = .barrier ∧ s.isReady, .did "heavy barrier" [1],
      { become { me with pc := .look, sure := true } with buffered := fun _ => 0 }⟩
  | .barrierFails => ⟨me.pc = .barrier ∧ s.isReady = false, .did "heavy barrier" [0],
      become { me with pc := .look, sure := !me.lifted }⟩
  | .lookFindsJob => ⟨me.pc = .look ∧ p ∈ me.toLook, seesJob,
      become { looked with pc := .putBack, found := true }⟩
  | .lookDoubts => ⟨me.pc = .look ∧ p ∈ me.toLook ∧ me.sure = false, seesNone p,
      become { looked with pc := .putBack }⟩
  | .lookFindsNoJob => ⟨me.pc = .look ∧ p ∈ me.toLook ∧ me.sure ∧ s.jobs p ≤ s.buffered p, seesNone p,
      become looked⟩
  | .putBack => ⟨me.pc = .putBack, insertsStealable me.place,
      { goto .look with stealable := me.place :: s.stealable }⟩
  | .findPutBack => ⟨me.pc = .putBack ∧ me.place ∈ s.stealable, loadsStealable, goto .look⟩
  | .endWithJob => ⟨hasLooked ∧ me.found, .silent, goto .notify⟩
  | .endSure => ⟨hasLooked ∧ me.found = false ∧ me.sure, .silent, goto .free⟩
  | .endInDoubt => ⟨hasLooked ∧ me.found = false ∧ me.sure = false ∧ s.rest t ≠ .awake, .silent,
      become { me with pc := .free, isInDoubt := true }⟩
  | .passDoubtOn => ⟨hasLooked ∧ me.found = false ∧ me.sure = false ∧ s.rest t = .awake, .silent,
      goto .notify⟩
  -- The processor and the kernel.
  | .drain => ⟨0 < s.buffered t, .did "drain",
      { s with buffered := update s.buffered t (s.buffered t - 1) }⟩
  | .register => ⟨s.isReady = false, .did "register", { s with isReady := true }⟩

structure Move where
  thread : Nat
  move : ThreadMove
  place : Nat := 0

def machine : Machine State Move where
  rule s m := threadRule s m.thread m.place m.move
  thread := (·.thread)

end Sleep
