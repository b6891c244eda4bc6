//! Runs that a careless reduction would leave out.

use super::passes;

#[test]
fn a_quiet_action_may_be_the_one_that_ends_its_node() {
    passes(
        "Println(0) >> stop | 1
         check c: [] (published(1) -> halted) expect violated",
    );
    passes(
        "Println(0) >> stop | 1 | Cell().read()
         check c: [] (published(1) -> deadlock) expect violated",
    );
}

#[test]
fn a_val_that_no_prop_reads_yet_may_be_read_later() {
    passes(
        "val set = Ref(false)
         val drawn = Random(1)
         set := true
         prop set = set?
         prop both = if set? then drawn = 0 else false
         check c: [] (set -> both) expect violated",
    );
}

#[test]
fn a_reply_that_cannot_travel_is_an_error_even_if_the_caller_gives_up() {
    passes(
        "network { delays = [1] }
         site S { def m() = Ref(0) }
         Let(S.m() | Rwait(1))
         check c: latest error expect 1",
    );
}
