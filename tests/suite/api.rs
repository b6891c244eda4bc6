//! The public Rust API, as another crate sees it. Removing or changing any of it fails to compile.
//!
//! `first_release` is what callers may already rely on, so it is never edited. What is hidden from
//! the documentation is no part of the API.

/// The type implements each of the traits.
macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        check::<$type>();
    }};
}

/// The type has each field, writable and of exactly that type: a raw pointer allows no coercion.
macro_rules! has_fields {
    ($type:ty { $($field:ident: $of:ty),+ $(,)? }) => {
        $(let _: fn(&mut $type) -> *mut $of = |value| &raw mut value.$field;)+
    };
}

mod first_release {
    use std::collections::BTreeMap;
    use std::fmt::{Debug, Display};
    use std::hash::Hash;
    use std::panic::{RefUnwindSafe, UnwindSafe};
    use std::path::Path;
    use std::str::FromStr;
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;
    use std::time::Duration;

    use orcheck::{CheckResult, Error, Model, Options, ParseTimeError, Step, Time, Trace, Verdict};
    use serde::Serialize;
    use serde::de::DeserializeOwned;

    /// What the compiler derives by itself, and so what a private field can take away.
    trait Plain: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static {}
    impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static> Plain for T {}

    #[test]
    fn model() {
        fn load(path: impl AsRef<Path>) -> Result<Model, Error> {
            Model::load(path)
        }
        let _ = load("no such file.orc");
        let _: fn(&str, &str) -> Result<Model, Error> = Model::parse;
        let _: fn(&Model) -> Vec<String> = Model::warnings;
        let _: fn(&Model) -> Vec<String> = Model::checks;
        let _: fn(&Model, &str, &Options) -> Result<CheckResult, Error> = Model::check;
        let _: fn(&Model, &str, &Options) -> Result<CheckResult, Error> = Model::query;
        implements!(Model: Plain + Debug);
    }

    #[test]
    fn options() {
        has_fields!(Options {
            within: Option<Time>,
            set: Vec<(String, String)>,
            fair: bool,
            allow_errors: bool,
            threads: Option<usize>,
            no_reduce: bool,
            max_states: Option<u64>,
            max_memory: Option<u64>,
            timeout: Option<Duration>,
            interrupt: Arc<AtomicBool>,
        });
        implements!(Options: Send + Sync + Unpin + Clone + Default + 'static);
    }

    #[test]
    fn check_result() {
        has_fields!(CheckResult {
            file: String,
            name: String,
            line: Option<u32>,
            query: String,
            settings: BTreeMap<String, String>,
            verdict: Verdict,
            ok: bool,
            expect: Option<String>,
            time: Option<Time>,
            at_bound: bool,
            states: u64,
            transitions: u64,
            seconds: f64,
            message: Option<String>,
            warnings: Vec<String>,
            trace: Option<Trace>,
        });
        implements!(CheckResult: Plain + Clone + Debug + Serialize + DeserializeOwned);
    }

    /// A caller may cast a verdict to an integer, so the order of the variants counts too.
    #[test]
    fn verdict() {
        const _: () = {
            assert!(Verdict::Holds as u8 == 0);
            assert!(Verdict::Violated as u8 == 1);
            assert!(Verdict::Reached as u8 == 2);
            assert!(Verdict::Never as u8 == 3);
            assert!(Verdict::Error as u8 == 4);
            assert!(Verdict::Inconclusive as u8 == 5);
            assert!(Verdict::Sampled as u8 == 6);
            assert!(Verdict::Skipped as u8 == 7);
        };
        implements!(Verdict: Plain + Copy + Debug + Eq + Serialize + DeserializeOwned);
    }

    #[test]
    fn trace() {
        has_fields!(Trace { steps: Vec<Step>, loop_from: Option<usize> });
        implements!(Trace: Plain + Clone + Debug + Default + Serialize + DeserializeOwned);
        has_fields!(Step { time: Time, place: String, text: String, line: Option<u32> });
        implements!(Step: Plain + Clone + Debug + Serialize + DeserializeOwned);
    }

    #[test]
    fn time() {
        const _: Time = Time::ZERO;
        let _: fn(i64, i64) -> Option<Time> = Time::new;
        let _: fn(Time) -> i64 = Time::numerator;
        let _: fn(Time) -> i64 = Time::denominator;
        implements!(Time: Plain + Copy + Debug + Display + Ord + Hash);
        implements!(Time: FromStr<Err = ParseTimeError> + Serialize + DeserializeOwned);
    }

    #[test]
    fn errors() {
        implements!(Error: Plain + Clone + std::error::Error);
        implements!(ParseTimeError: Plain + Clone + Eq + std::error::Error);
    }
}

mod added_since {
    use orcheck::Options;

    #[test]
    fn options() {
        has_fields!(Options { strongly_fair: bool, deny_warnings: bool });
    }
}
