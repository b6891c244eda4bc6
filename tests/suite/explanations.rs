//! What a result tells a reader: what it covers, who waits for what, and how an error came about.

use crate::support::{Ran, orcheck, orcheck_on, write};

fn verify(text: &str) -> Ran {
    orcheck_on(text, &["verify", "-", "--trace=list"])
}

#[test]
fn a_holds_says_what_it_covers() {
    orcheck(&["verify", "models/auction.orc", "--check=uniqueWinnerAll"]).prints(
        "covers delays of 1/10; any number of faults (refusals); up to time 15; unfair runs too\n",
    );
    let text = "network { delays = [1, 2, inf], faults = 1 }\nnetwork B { delays = [0] }
                site A { def m() = 1 }\nsite B { def m() = 1 }\nA.m()\ncheck c: [] ~error strongly fair";
    let covers = "delays of 1, 2 or inf (B: 0); at most 1 fault (a loss); no time bound; strongly fair runs only";
    assert_eq!(orcheck_on(text, &["verify", "-", "--format=json"]).checks()[0]["covers"], covers);
}

#[test]
fn a_deadlock_says_what_each_thread_waits_for() {
    let text = "val forks = [Semaphore(1), Semaphore(1)]
                val answer = Cell().read()
                def dine(i) = index(forks, i).acquire() >> Rwait(1) >>
                  index(forks, 1 - i).acquire()
                dine(0) | dine(1)
                | answer + 1\n{-\nOUTPUT:\n-}";
    for command in ["verify", "test"] {
        orcheck_on(text, &[command, "-"])
            .exits(1)
            .prints("main waits in Cell().read(), and its Cell is empty (line 2)")
            .prints("main dine(0) waits in index(forks, 1 - i).acquire(), and forks[1] is at 0 (line 4)")
            .prints("main dine(1) waits in index(forks, 1 - i).acquire(), and forks[0] is at 0 (line 4)")
            .prints("main waits for the value of answer (line 6)");
    }
}

#[test]
fn threads_and_local_sites_go_by_their_names() {
    verify(
        "val lamps = fillArray(Array(2), lambda(_) = 0)
         val total = Ref(0)
         def add(r, n) = r := r? + n
         def blink(i) = Rwait(i + 1) >> add(lamps(i), 5) >> add(total, 1) >> blink(i)
         upto(2) >i> blink(i)
         prop many = total? = 3 && lamps(1)? = 5
         check c: [] ~many",
    )
    .exits(1)
    .prints("blink(0): writes 5 to lamps(0)")
    .prints("blink(1): reads 0 from lamps(1)")
    .prints("blink(0): writes 10 to lamps(0)")
    .prints("blink(0): writes 1 to total");
}

#[test]
fn a_runtime_error_shows_its_operands_and_its_defs() {
    let defs = "def share(total, n) = total / n
                def split(people) = Rwait(1) >>
                  share(10, length(people))\n";
    let chain = "↳ in 10 / 0\n       ↳ in share(10, 0), called on line 3\n       ↳ in split([]), called on line 4";
    let ready = defs.replace("share(10, length(people))", "length(people) >n> share(10, n)");
    verify(&format!("{ready}split([])"))
        .exits(1)
        .prints("runtime error in main on line 1")
        .prints(chain);
    verify("def total(xs) = sum(xs)\n\ntotal([1, true])")
        .prints("runtime error in main on line 1")
        .prints("in sum([1, true]), called on line 1")
        .prints("in total([1, true]), called on line 3");
    verify(
        "val r = Ref(0)\ndef ratio(n) = 1 / n\nprop p = r? >n> ratio(n) = 1\ncheck c: [] p\nstop",
    )
    .prints("the prop p is in error on line 2")
    .prints("in 1 / 0\n       ↳ in ratio(0), called on line 3");
    verify("site S { val a = Array(1)  def at(i) = a(i)? }\nS.at(3)")
        .prints("in at(3), for a request");
}

#[test]
fn an_error_in_an_include_points_at_the_call() {
    let folder = tempfile::tempdir().unwrap();
    write(&folder, "lib.inc", "def ratio(n) = 1 / n");
    let model = write(&folder, "m.orc", "include \"lib.inc\"\n\nratio(0)");
    orcheck(&["verify", &model]).exits(1).prints("runtime error in main on line 3");
}
