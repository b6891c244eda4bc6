//! The sites and defs of the prelude. `cases.rs` explains the tables.

use crate::cases::assert_cases;

#[test]
fn core() {
    assert_cases(
        r#"
        (Let(), Let(1), Let(1, 2), let(3))                       ==> (signal, 1, (1, 2), 3)
        Ift(false) ; Iff(true) ; if(true)                        ==> signal
        (abs(-2), abs(1.5), signum(-3), signum(0), sqrt(9))      ==> (2, 1.5, -1, 0, 3.0)
        (min(1, 1.0), max(1, 1.0), min(3, 2), max(3, 2))         ==> (1, 1.0, 2, 3)
        (Floor(-1.5), Ceil(1.2), Floor(3))                       ==> (-2, 2, 3)
        def map(x) = "mine"  map(1)                              ==> "mine"
        def foldl(f, z, xs) = 0  sum([1, 2])                     ==> 3
        "#,
    );
}

#[test]
fn refs_cells_and_arrays() {
    assert_cases(
        r#"
        val r = Ref()  r? | Rwait(1) >> r := 1 >> r := 2 >> stop ==> 1
        Ref().readD() ; "empty"                                  ==> "empty"
        val c = Cell()  c := 1 >> (c := 2 ; c?)                  ==> 1
        val r = Ref(1)  val s = Ref(2)  swap(r, s) >> (r?, s?)   ==> (2, 1)
        val r = Ref(0)  signals(2) >> r := r? + 1 >> stop ; r?   ==> 1 or 2
        val d = Dictionary()  d.a := 1 >> (d.b.readD() ; d.a?)   ==> 1
        val a = Array(2)  a(0) := 5 >> (arrayToList(a), a.length?)   ==> ([5, null], 2)
        Array(1)(1) >slot> Println("slot") >> slot?              ==> slot & !JavaException
        Array(2, "int")(1)?                                      ==> 0
        arrayToList(sliceArray(listToArray([1, 2, 3, 4]), 1, 3)) ==> [2, 3]
        arrayToList(fillArray(Array(3), lambda(i) = i * i))      ==> [0, 1, 4]
        Table(3, lambda(i) = Rwait(i) >> i + 1) >t> (t(0), t(2), Rtime())   ==> (1, 3, 2)
        (fst((1, 2)), snd((1, 2)))                               ==> (1, 2)
        "#,
    );
}

#[test]
fn semaphores_and_counters() {
    assert_cases(
        r#"
        val s = Semaphore(1)  s.acquire() >> (s.acquireD() ; s.snoopD() ; "no")   ==> "no"
        val s = Semaphore(0)
        for(1, 3) >i> Rwait(i) >> s.acquire() >> i | Rwait(5) >> s.release() >> stop   ==> 1 & deadlock
        val s = Semaphore(0)  Rwait(2) >> s.acquire() >> stop | s.snoop() >> s.release() >> Rtime()  ==> 2
        val s = Semaphore(0)  Let(s.acquire() | Rwait(1)) >> s.release() >> s.acquire()  ==> deadlock
        val c = Counter(2)  c.onZero() >> Rtime() | for(1, 3) >i> Rwait(i) >> c.dec() >> stop   ==> 2
        val c = Counter()  c.dec() ; c.inc() >> c.value()        ==> 1
        val s = Semaphore(1)  withLock(s, lambda() = stop) ; synchronized(s, lambda() = 1 | 1)()  ==> 1
        val s = Semaphore(1)
        Let(withLock(s, lambda() = Rwait(2)) | Rwait(1)) >> s.acquire()   ==> deadlock
        "#,
    );
}

#[test]
fn channels() {
    assert_cases(
        r#"
        val c = Channel()  c.put(1) >> c.put(2) >> c.get() >x> (x, c.getAll())   ==> (1, [2])
        val c = Channel()  c.getD() ; c.getAll()                 ==> []
        val c = Channel()  # (c.get() ; "closed") | Rwait(1) >> c.close() >> stop  ==> "closed"
        val c = Channel()  c.put(1) >> c.closeD() >> (c.put(2) ; (c.get(), c.isClosed()))  ==> (1, true)
        val c = Channel()  c.put(1) >> (c.close() >> Rtime() | Rwait(3) >> c.get() >> stop)  ==> 3
        val c = Channel()
        c.put(0) >> (for(1, 3) >i> Rwait(i) >> c.close() >> i | Rwait(3) >> c.get() >> stop)  ==> 2 & deadlock
        val c = Channel()  Let(c.get() | Rwait(1)) >> c.put(1) >> c.getAll()     ==> []
        val c = Channel()  Let(c.get() | 1) >> Rwait(1) >> c.put(5) >> c.getAll()  ==> [] or [5]
        val c = BoundedChannel(0)  c.put(1) >> Rtime() | Rwait(2) >> c.get() >> stop   ==> 2
        val c = BoundedChannel(1)  c.put(1) >> (c.putD(2) ; (c.getOpen(), c.getBound()))   ==> (0, 1)
        val c = BoundedChannel(1)  c.put(1) >> (c.put(2) >> stop | Rwait(1) >> c.getAll()) ==> [1, 2]
        val c = BoundedChannel(0)  Let(c.put(1) | Rwait(1)) >> c.get()           ==> 1
        val s = ObservationSubject()
        s.observe() >a> s.put(1) >> s.observe() >b> s.put(2) >> s.closeD() >>
        (collect(a.stream), collect(b.stream), s.isClosed()) >(xs, ys, closed)>
        (sort(xs), ys, closed)                                   ==> ([1, 2], [2], true)
        val s = ObservationSubject()
        s.observe() >a> a.close() >> s.put(1) >> (a.get() ; a.isClosed())        ==> true
        "#,
    );
}

#[test]
fn intervals() {
    assert_cases(
        r#"
        val i = Interval(1, 3)  # (i.spans(1), i.spans(3), i.isEmpty())          ==> (true, false, false)
        val i = Interval(1, 3)  val j = Interval(3, 5)
        # (i.intersects(j), i.contiguous(j), i.union(j).getEnd(), i.intersect(j).isEmpty())  ==> (false, true, 5, true)
        def ranges(xs) = foldl(lambda(set, (a, b)) = set.union(Interval(a, b)), Intervals(), xs)
        ranges([(5, 7), (1, 2), (2, 3)]).intersect(ranges([(2, 6)])) >both>
        filter(both.spans, range(0, 9))                          ==> [2, 5]
        "#,
    );
}

#[test]
fn timers() {
    assert_cases(
        r#"
        Rwait(2) >> "b" | Rwait(1) >> "a"                        ==> "a" & "b"
        Rwait(1) >> 1 | rtimer(1) >> 2                           ==> 1 & 2 or 2 & 1
        Rwait(-1) ; Rwait(0.5) >> clock()                        ==> 0.5
        Rwait(2) >> Rclock() >c> c.wait(3) >> (c.time(), Rtime())    ==> (3, 5)
        Let(metronome(2) >> Ift(Rtime() :> 4) >> Rtime())        ==> 6
        (timeout(Rwait(1) >> 7, 2), timeout(stop, 2))            ==> (Some(7), None())
        timeout(Rwait(3) >> Println("on"), 2)                    ==> None() & on
        "#,
    );
}

#[test]
fn virtual_clocks() {
    assert_cases(
        r#"
        Vawait(0) ; Vtime() ; "no clock"                         ==> "no clock"
        Vclock(IntegerTimeOrder) >> (Vtime() ; Vawait(3) >> Vtime())             ==> 3
        Vclock(IntegerTimeOrder) >> Vawait(2) >> (Vawait(1) ; Vawait(2))         ==> false
        Vclock(IntegerTimeOrder) >> (Vawait(1) | Vawait(1))                      ==> sorted: false & true
        Vclock(IntegerTimeOrder) >> (3 | 1 | 2) >t> Vawait(t) >> Println(t) >> stop   ==> 1 & 2 & 3
        Vclock(MakeSite(lambda(a, b) = signum(b - a))) >> (3 | 1 | 2) >t> Vawait(t) >> Println(t) >> stop   ==> 3 & 2 & 1
        Vclock(IntegerTimeOrder) >> (Rwait(5) >> Vtime() | Vawait(7) >> stop)    ==> 7
        Vclock(IntegerTimeOrder) >> Let(Vawait(1) | Vawait(2)) >> Rwait(1) >> Vtime()   ==> 1
        (Vclock(IntegerTimeOrder) >> Vawait(1)) >> (Vtime() ; "outside")         ==> "outside"
        Vclock(IntegerTimeOrder) >>
        (MakeSite(lambda() = Rwait(4))() >> stop | Vawait(1) >> Rtime())         ==> 4
        Vclock(IntegerTimeOrder) >>
        ((Vclock(IntegerTimeOrder) >> Rwait(4) >> stop) | Vawait(1) >> Rtime())  ==> 4
        "#,
    );
}

#[test]
fn idioms() {
    assert_cases(
        r#"
        (curry((-))(3)(1), uncurry(curry((-)))(3, 1), flip((-))(3, 1))           ==> (2, 2, -2)
        uncurry3(curry3(Let))(1, 2, 3)                           ==> (1, 2, 3)
        (constant(1)(), defer(abs, -2)(), defer2(max, 1, 3)())   ==> (1, 2, 3)
        (ignore(constant(1))(0), ignore2(constant(2))(0, 0), compose(Some, abs)(-3))  ==> (1, 2, Some(3))
        while(lambda(n) = n <: 5, lambda(n) = n * 2)(1)          ==> sorted: 1 & 2 & 4
        val c = Counter(2)  repeat(c.dec)                        ==> signal & signal
        fork([constant(1), lambda() = 2 | 3])                    ==> sorted: 1 & 2 & 3
        seq([defer(Println, 1), defer(Println, 2)])              ==> 1 & 2 & signal
        join([defer(Rwait, 2), defer(Rwait, 3)]) >> Rtime()      ==> 3
        join([constant(1), lambda() = stop]) ; "halts"           ==> "halts"
        alt([lambda() = stop, constant(2), constant(3)])         ==> 2
        (seqMap(Rwait, [1, 2]) >> Rtime(), joinMap(Rwait, [1, 2]) >> Rtime())    ==> (3, 2)
        altMap(lambda(n) = Ift(n :> 1) >> n, [1, 2, 3]) | forkMap(abs, [-5])     ==> sorted: 2 & 5
        def never() = Cell().read()
        # (por([never, constant(true)]), pand([never, constant(false)]))           ==> (true, false)
        (por([]), pand([]), por([constant(false)]), pand([constant(true)]))      ==> (false, true, false, true)
        collect(lambda() = 1 | 2)                                ==> [1, 2] or [2, 1]
        "#,
    );
}

#[test]
fn lists() {
    assert_cases(
        r#"
        each([1, 2])                                             ==> 1 & 2 or 2 & 1
        map(lambda(n) = Rwait(n) >> n, [2, 1]) >xs> (xs, Rtime())    ==> ([2, 1], 2)
        map(lambda(n) = Ift(n :> 1), [2, 1]) ; "halts"           ==> "halts"
        filter(lambda(n) = n % 2 = 1, range(0, 6))               ==> [1, 3, 5]
        (reverse([1, 2]), append([1], [2]), concat([[1], [], [2, 3]]))   ==> ([2, 1], [1, 2], [1, 2, 3])
        (length([1, 2]), empty([]), empty([1]), member(2, [1, 2]), member(3, []))   ==> (2, true, false, true, false)
        (sum([1, 2, 3]), product([]), minimum([2, 1]), maximum([2, 3]))  ==> (6, 1, 1, 3)
        [1, 2, 3] >l> (head(l), tail(l), init(l), last(l), index(l, 1))  ==> (1, [2, 3], [1, 2], 3, 2)
        head([]) | tail([]) | init([]) | last([]) | minimum([]) | index([1], 1)  ==> nothing
        length([null]) | reverse(3) | take(2, [1]) | drop(2, [1])        ==> nothing
        (take(1, [1, 2]), drop(1, [1, 2]))                       ==> ([1], [2])
        take(-1, [1]) ; drop(-1, [1])                 ==> !ProgramSignalledError & !ProgramSignalledError
        (foldl(Let, 0, [1, 2]), foldr(Let, 0, [1, 2]))           ==> (((0, 1), 2), (1, (2, 0)))
        (foldl1((-), [5, 2, 1]), foldr1((-), [5, 2, 1]))         ==> (2, 4)
        afold(Let, [1, 2, 3, 4, 5])                              ==> (((1, 2), (3, 4)), 5)
        afold((+), [])                                           ==> diverges
        cfold((+), []) ; cfold((+), range(1, 8))                 ==> 28
        (zip([1, 2], [3]), zipWith((+), [1], [2, 3]), unzip([(1, 2), (3, 4)]))  ==> ([(1, 3)], [3], ([1, 3], [2, 4]))
        (sort([3, 1.0, 2, 1]), sortBy((:>), [1, 3, 2]), merge([1, 3], [1.0, 2]))  ==> ([1.0, 1, 2, 3], [3, 2, 1], [1, 1.0, 2, 3])
        (sortUnique([2, 1, 2, 1]), mergeUnique([1, 2], [1.0]))   ==> ([1, 2], [1.0, 2])
        sort(stop) | sortUnique(stop) | afold((+), stop)         ==> nothing
        group([(1, "a"), (1, "b"), (2, "c"), (1, "d")])  ==> [(1, ["b", "a"]), (2, ["c"]), (1, ["d"])]
        (rangeBy(0, 5, 2), range(3, 3))                          ==> ([0, 2, 4], [])
        (any(lambda(n) = n :> 2, range(0, 40)), all(lambda(n) = n <: 2, range(0, 40)))  ==> (true, false)
        (and([]), and([true, false]), or([]), or([false, true])) ==> (true, false, false, true)
        "#,
    );
}

#[test]
fn long_lists() {
    assert_cases(
        "range(0, 50000) >l> sum(filter(lambda(n) = n % 2 = 0, map(abs, append(l, reverse(l)))))  ==> 1249950000
         Table(50000, abs)(49999)                                ==> 49999
         sort(reverse(range(0, 2000))) = range(0, 2000)          ==> true",
    );
}

#[test]
fn utilities() {
    assert_cases(
        r#"
        Random(3)                                                ==> 0 or 1 or 2
        Random(0)                                                ==> !JavaException
        for(1, 3) | upto(1) | signals(2) | signals(-1)           ==> sorted: 0 & 1 & 2 & signal & signal
        takePubs(2, lambda() = metronome(1) >> Rtime())          ==> 0 & 1
        takePubs(2, constant(1))                                 ==> 1 & deadlock
        iterableToList(listToJavaList([1, 2]))                   ==> [1, 2]
        IterableToStream([1, 2]) >next> repeat(next)             ==> sorted: 1 & 2
        OrcVersion().startsWith("Orc 2.1")                       ==> true
        "#,
    );
}

#[test]
fn text() {
    assert_cases(
        r#"
        Write(("a", [1.0]))                                      ==> "(\"a\", [1.0])"
        Read("{. a = [-1, (true, \"x\")] .}")                    ==> {. a = [-1, (true, "x")] .}
        Read("1 +") ; Println()                                  ==> !SiteException & !ArityMismatchException
        (lines("a\r\nb\r\rc\n\n"), lines(""))                    ==> (["a", "b", "", "c"], [""])
        (words("  a \t b "), words(""), characters("ab"))        ==> (["a", "b"], [""], ["a", "b"])
        (unlines(["a", "b"]), unlines([]), unwords(["a", "b"]))  ==> ("a\nb\n", "", "a b")
        ReadJSON("{\"a\": [1.50, null]}") >v> (v, WriteJSON(v))  ==> ({. a = [1.50, null] .}, "{\"a\":[1.50,null]}")
        "#,
    );
}
