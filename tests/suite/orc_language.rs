//! The meaning of Orc 2.1, quirks included. `cases.rs` explains the tables.

use crate::cases::{assert_cases, outcomes};
use crate::support::{orcheck, write};

#[test]
fn lexical_rules_and_precedence() {
    assert_cases(
        r#"
        {- a {- nested -} comment -} 5--3                        ==> 5
        val é' = 1  e\u{301}' + 1                                ==> 2
        ("\u0041\u{42 1F600}\b\q", "\t\\\"")                     ==> ("AB😀bq", "\t\\\"")
        (1e2, 1.5E-1, 126.intValue())                            ==> (1E+2, 0.15, 126)
        (-2 ** 2, 2 ** 3 ** 2, 7 - 2 - 1, 1 + 2 * 3)             ==> (4, 512, 4, 7)
        true || true && false                                    ==> false
        1 : 2 : [] = [1, 2]                                      ==> true
        ((+)(1, 2), (0-)(3), ~true)                              ==> (3, -3, false)
        1 | 2 >> stop ; 3                                        ==> 1
        val class = 1  val site = 2  class + site                ==> 3
        val f = abs
        # (-1)                                                   ==> -1
        def id[T](T) :: T  def id(x) = x  type N = Integer
        id[N]((1 :: N) :!: String)                               ==> 1
        "#
        .replace(r"e\u{301}", "e\u{301}")
        .as_str(),
    );
}

#[test]
fn combinators() {
    assert_cases(
        r#"
        1 | 2                                                    ==> 1 & 2 or 2 & 1
        (1 | 2) >x> x * 10                                       ==> sorted: 10 & 20
        x <x< (1 | 2)                                            ==> 1 or 2
        (x | 5) <x< stop                                         ==> 5
        1 <x< Rwait(1) >> Println("g")                           ==> 1 & g
        x <x< (1 | Rwait(1) >> Println("late"))                  ==> 1
        x <x< (1 | Println("racing") >> stop)                    ==> 1 or racing & 1
        (stop ; 1) ; 2                                           ==> 1
        (Cell().read() | stop) ; 1                               ==> deadlock
        (val x = Rwait(5)  stop) ; Rtime()                       ==> 5
        (1 | 2) + (10 | 20)                                      ==> 11 or 12 or 21 or 22
        def f() = f()  f()                                       ==> diverges
        "#,
    );
}

#[test]
fn calls() {
    assert_cases(
        r#"
        def f(x) = 1 | x  f(Rwait(1) >> 2)                       ==> 1 & 2
        def f(x) = 1  f(stop)                                    ==> 1
        val slow = Rwait(9)  # (Let(slow, stop) ; Rtime())         ==> 0
        false && stop ; "halts"                                  ==> "halts"
        def (+)(a, b) = a * b  3 + 4                             ==> 12
        def (?)(r) = "mine"  Ref(1)?                             ==> "mine"
        (7, 8)(1)                                                ==> 8
        (7, 8)(2) ; 0                                            ==> !TupleIndexOutOfBoundsException & 0
        {. apply = lambda(x) = x + 1 .}(1)                       ==> 2
        {. apply = lambda(x) = Rtime() .}(Rwait(3))              ==> 3
        {. apply = lambda(x, y) = Rtime() .}(Rwait(3), 0)        ==> 0
        {. a = 1 .}.b                                            ==> !NoSuchMemberException
        3(1)                                                     ==> !UncallableValueException
        def f(x) = x  f(1, 2)                                    ==> !ArityMismatchException
        if stop then 1 else 2                                    ==> nothing
        if 3 then 1 else 2      ==> !ArgumentTypeMismatchException & !ArgumentTypeMismatchException
        "#,
    );
}

#[test]
fn patterns() {
    assert_cases(
        r#"
        ((1, 2) | (3, 4, 5) | 6) >(a, b)> a + b                  ==> 3
        (1.0 | -2 | "1") >1> "one"                               ==> "one"
        [1, 2, 3] >a : (b : _ as rest)> (a, b, rest)             ==> (1, 2, [2, 3])
        {. a = 1, b = 2 .} >{. b = x .}> x                       ==> 2
        x <(x, true)< ((1, false) | Rwait(1) >> (2, true))       ==> 2
        [null] >[x]> x ; "no"                                    ==> "no"
        Some(null) >Some(x)> x ; "no"                            ==> "no"
        (null, 1) >(null, x)> x                                  ==> 1
        val (a, b) = stop  1                                     ==> nothing
        val (a, _) = stop  1                                     ==> 1
        val (a, b) = Rwait(2) >> (1, 2)  Rtime()                 ==> 2
        val Both = {. unapply = lambda(n) = n | -n .}
        3 >Both(x)> x                                            ==> sorted: -3 & 3
        val Even = {. unapply = lambda(n) = Ift(n % 2 = 0) .}
        upto(4) >Even() as n> n                                  ==> sorted: 0 & 2
        "#,
    );
}

#[test]
fn clauses_and_guards() {
    assert_cases(
        r#"
        def f(0) = "zero"  def f(_) = "other"  f(stop)           ==> "other"
        def f(0) = 1  f(5) ; "none"                              ==> "none"
        def f(0) = stop  def f(_) = 1  f(0)                      ==> nothing
        def f(0, 0) = 1  def f(_, _) = Rtime()  f(1, Rwait(4))   ==> 4
        def f(x as y) = Rtime()  f(Rwait(4))                     ==> 0
        def f(x) if (x :> 0) = "plus"  def f(_) = "not"
        # (f(1), f(0), f(stop))                                  ==> ("plus", "not", "not")
        def f(x) if (true) = stop  def f(_) = "on"  f(1)         ==> "on"
        def f([x]) if (true) = stop  def f(_) = "on"  f([1])     ==> nothing
        (lambda(x) if (x :> 0) = x)(0) ; "refused"               ==> "refused"
        def even(0) = true  def odd(0) = false
        def even(n) = odd(n - 1)  def odd(n) = even(n - 1)
        even(7)                                                  ==> false
        def f(0) = 1  val gap = 0  def f(1) = 2  f(0) ; "hidden" ==> "hidden"
        "#,
    );
}

#[test]
fn a_closure_waits_for_its_free_variables() {
    assert_cases(
        r#"
        val x = Rwait(3)  def f() = Rtime() | x >> stop  f()     ==> 0
        val x = Rwait(3)  def f() = x  f >> Rtime()              ==> 3
        val x = Rwait(3)  def f() = x  def g() = f()  [g] >> Rtime()   ==> 3
        val x = Rwait(3)  def f() = x  def g() = 1  g >> Rtime()       ==> 0
        val x = Rwait(3)  def f() = Rtime() | x >> stop  def run(h) = h()  run(f)   ==> 0
        val x = Rwait(3)  # (lambda() = Rtime() | x >> stop)()   ==> 3
        val x = Rwait(3) >> stop  # (lambda() = x ; Rtime())()   ==> 3
        "#,
    );
}

#[test]
fn datatypes() {
    assert_cases(
        r#"
        type Tree = Node(_, _) | Leaf()
        def size(Leaf()) = 1  def size(Node(l, r)) = size(l) + size(r)
        Node(Leaf(), Leaf()) >t> (t, size(t))                    ==> (Node(Leaf(), Leaf()), 2)
        type T = K(_)  (K.apply(1) = K(1), K.unapply(K(2)))      ==> (true, 2)
        type T = K(_)  K(1, 2)                                   ==> !ArityMismatchException
        def make() = type T = K()  K()
        make() >a> (a = a, a = make())                           ==> (true, false)
        "#,
    );
}

#[test]
fn made_sites_and_classes() {
    assert_cases(
        r#"
        MakeSite(lambda() = 1 | 2)()                             ==> 1 or 2
        MakeSite(lambda(x) = 1)(stop) ; "strict"                 ==> "strict"
        MakeSite(lambda() = stop)() ; "halts"                    ==> "halts"
        def slow() = Rwait(2) >> Println("lives")
        Let(MakeSite(slow)() | Rwait(1) >> 1)                    ==> 1 & lives
        def f() = 1 | Rwait(5) >> stop
        MakeSite(f)() >> stop ; Rtime()                          ==> 0
        def class Tally(start) =
          val n = Ref(start)
          def add() = n := n? + 1
          def get() = n?
          Rwait(1) >> Println("goal")
        val t = Tally(5)  t.add() >> t.get()                     ==> 6 & goal
        def class C() = val hidden = 1  def f() = hidden  stop
        C().hidden                                               ==> !NoSuchMemberException
        def class C(x) = def f() = 1  Println(Rtime()) >> x
        C(Rwait(2)) >> stop                                      ==> 2
        def class C() = def two() = 1 | 2  def sum() = collect(two).size()  stop
        C().sum()                                                ==> 2
        "#,
    );
}

#[test]
fn values_and_printing() {
    assert_cases(
        r#"
        (signal, null, [], Some("a"), None(), {.  .})   ==> (signal, null, [], Some("a"), None(), {.  .})
        {. a = 1, b = 2 .} + {. b = 3 .}                         ==> {. a = 1, b = 3 .}
        Println("a" + ["b"] + 1.50) >> Print("c") >> 1           ==> a["b"]1.50 & c1
        ([1, (2, "x")] = [1.0, (2, "x")], 1 = "1", null = null)  ==> (true, false, true)
        Ref(1) >r> (r = r, r = Ref(1))                           ==> (true, false)
        ("a" <: "b", false <: true, "\uFFFF" <: "\u{10000}")     ==> (true, true, false)
        Some(1) <: Some(2) ==> !ArgumentTypeMismatchException
        1 : 2                                                    ==> !ArgumentTypeMismatchException
        (2 ** 64, -7 / 2, 1.50 * 2, 1 / 4.0, 4 ** 0.5)  ==> (18446744073709551616, -3, 3.00, 0.25, 2.0)
        Rwait(1) >> (Rtime() / 3, Rtime() / 4, Rtime() + 1)      ==> (1/3, 0.25, 2)
        "#,
    );
}

#[test]
fn error_lines_are_orcs() {
    for (program, line) in [
        (r#"Error("oh")"#, "ProgramSignalledError: oh"),
        ("1 / 0", "JavaException: java.lang.ArithmeticException: BigInteger divide by zero"),
        (
            "Ref(1, 2)",
            "ArityMismatchException: Arity mismatch, expected 1 arguments, got 2 arguments.",
        ),
        (
            "Semaphore(-1)",
            "JavaException: java.lang.IllegalArgumentException: Semaphore requires a non-negative argument",
        ),
    ] {
        let expected = (vec![format!("Error: orc.error.runtime.{line}")], "halted".to_string());
        assert_eq!(outcomes(program, &[]), Ok([expected].into()));
    }
}

#[test]
fn java_stand_ins() {
    assert_cases(
        r#"
        " Ab ".trim().toUpperCase().substring(1)                 ==> "B"
        "a,b".split(",") >a> (a.length?, a(1)?, arrayToList(a))  ==> (2, "b", ["a", "b"])
        "a".substring(2) ; "a".nonsense()                        ==> !JavaException & !NoSuchMemberException
        (300.byteValue(), 2.9.intValue(), 3.doubleValue())       ==> (44, 2, 3.0)
        import class Map = "java.util.HashMap"
        Map() >m> m.put("b", 1) >first> m.put("a", 2) >> m.put("b", 3) >old> m.remove("c") >none>
        (first, old, none, m.get("b"), m.size(), m.keySet())     ==> (null, 1, null, 3, 2, ["a", "b"])
        import class Map = "java.util.HashMap"
        val m = Map()  # (1 | 2) >n> m.putIfAbsent(0, n) >> stop ; head(m.entrySet()).getValue()  ==> 1 or 2
        import class Set = "java.util.HashSet"
        Set() >s> Ref() >r> s.add(r) >> s.add((1, 2)) >a> s.add((1, 2)) >b> s.remove(r) >c>
        (a, b, c, s.contains(r), s.toList())                     ==> (true, false, true, false, [(1, 2)])
        import class List = "java.util.LinkedList"
        List() >l> l.add(1) >> l.addFirst(0) >> l.add(2) >> l.removeLast() >x>
        (x, l.get(1), l.peek(), iterableToList(l))               ==> (2, 1, 0, [0, 1])
        import class List = "java.util.LinkedList"
        List().removeFirst() ; List().poll()                     ==> !JavaException & null
        "#,
    );
}

#[test]
fn includes_are_relative_to_the_including_file() {
    let folder = tempfile::tempdir().unwrap();
    write(&folder, "lib/outer.inc", "include \"inner.inc\"\ndef twice(x) = 2 * base + x");
    write(&folder, "lib/inner.inc", "val base = 10");
    let main =
        write(&folder, "main.orc", "include \"lib/outer.inc\"\ntwice(1)\n{-\nOUTPUT:\n21\n-}\n");
    assert_eq!(orcheck(&["test", &main, "--format", "json"]).checks()[0]["verdict"], "holds");
}

#[test]
fn recursion_a_million_deep() {
    assert_cases(
        "def down(0) = 0  def down(n) = down(n - 1)  down(1000000)      ==> 0
         def up(0) = 0  def up(n) = 1 + up(n - 1)  up(1000000)          ==> 1000000",
    );
}

#[test]
fn wide_programs_hold_on_every_interleaving() {
    let ran = orcheck(&["test", "tests/programs", "--format", "json", "--timeout", "120"]).exits(0);
    assert!(ran.checks().len() >= 12);
    assert!(ran.checks().iter().all(|check| check["verdict"] == "holds"), "{}", ran.stdout);
}
