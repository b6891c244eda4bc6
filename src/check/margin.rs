//! The greatest delay that a design survives.
//!
//! A wider range has every run of a narrower one, so a check that fails once fails from there on.
//! The upper end is doubled until it does, and the last gap is then halved.

use serde::Serialize;

use super::{CheckResult, Error, Model, Options, Subject, Verdict};
use crate::network::Delay;
use crate::rewrite::time_overflow;
use crate::syntax::ast::PlaceKind;
use crate::time::{Time, Window};

/// Without a limit, the upper end is raised to this many times its own value.
const REACH: i64 = 1_000;

#[derive(Serialize)]
pub struct Margin {
    /// The lower end of the range whose upper end was raised.
    pub from: Time,
    /// `None` if the check fails even with no room at all.
    pub holds_up_to: Option<Time>,
    pub violated_at: Option<Time>,
    /// The result at `violated_at`, or else at `holds_up_to`; or one that has no verdict.
    #[serde(skip)]
    pub result: CheckResult,
}

/// The delays of a check, apart from the upper end of the longest.
struct Raised {
    others: Vec<Delay>,
    longest: Window,
}

impl Model {
    /// `trying` hears of each upper end, and gives the options for it.
    pub(crate) fn margin(
        &self,
        check: &str,
        (up_to, precision): (Option<Time>, Option<Time>),
        options: &Options,
        trying: &dyn Fn(Time) -> Options,
    ) -> Result<Margin, Error> {
        let delays = self.delays_to_raise(check, options)?;
        let (from, own) =
            (delays.longest.least, delays.longest.most.unwrap_or(delays.longest.least));
        let overflow = || Error::new(time_overflow().to_string());
        let size = if own.is_zero() { Time::ONE } else { own };
        let limit =
            up_to.or_else(|| size.checked_mul(Time::new(REACH, 1)?)).ok_or_else(overflow)?;
        if limit < from {
            return Err(Error::new(format!(
                "--up-to {limit} is below the delays, which start at {from}"
            )));
        }
        let precision = precision.or_else(|| hundredth_of(size)).ok_or_else(overflow)?;
        let attempt =
            |most: Time| self.check_with(check, ("delays", &delays.up_to(most)), &trying(most));

        let mut most = own.min(limit);
        let mut margin =
            Margin { from, holds_up_to: None, violated_at: None, result: attempt(most)? };
        let mut latest = margin.result.clone();
        while margin.learn(most, latest) {
            let next = match (margin.holds_up_to, margin.violated_at) {
                (Some(good), None) => {
                    let doubled = good.checked_add(good).ok_or_else(overflow)?;
                    (good < limit).then(|| if good.is_zero() { size } else { doubled }.min(limit))
                }
                (Some(good), Some(bad)) => between(good, bad, precision),
                (None, _) => (from < most).then_some(from),
            };
            let Some(next) = next else { break };
            (most, latest) = (next, attempt(next)?);
        }
        Ok(margin)
    }

    fn delays_to_raise(&self, check: &str, options: &Options) -> Result<Raised, Error> {
        let plan = self.plan(&Subject::Check(check.into()), None, options)?;
        let (general, by_site) = plan.settings.lines();
        let mut others = general.delays();
        let end = |delay: &Delay| delay.window().map(|it| (it.most.is_none(), it.most));
        let longest = (0..others.len()).max_by_key(|&at| end(&others[at]));
        let sites = self.program.places.iter().filter(|it| it.kind == PlaceKind::Site);
        let mut lines = sites.map(|site| by_site.get(&site.name.text).unwrap_or(general));
        let why = match longest.and_then(|at| others.remove(at).window()) {
            _ if !lines.any(|line| line.span == general.span) => {
                "no site has the network's `delays`"
            }
            None => "every message is lost",
            Some(Window { most: None, .. }) => "its delays have no upper end",
            Some(longest) => return Ok(Raised { others, longest }),
        };
        Err(Error::new(format!("`{check}` has no delay to raise: {why}")))
    }
}

impl Raised {
    /// As `--set delays=` reads them.
    fn up_to(&self, most: Time) -> String {
        let longest = Delay::of(Window { most: Some(most), ..self.longest });
        let all = self.others.iter().chain([&longest]).map(Delay::to_string);
        format!("[{}]", Vec::from_iter(all).join(", "))
    }
}

impl Margin {
    /// Takes the result for an upper end, and says whether it has a verdict.
    fn learn(&mut self, most: Time, result: CheckResult) -> bool {
        let survives = match result.verdict {
            Verdict::Inconclusive => {
                self.result = result;
                return false;
            }
            // A formula that is expected to be violated has a margin all the same.
            Verdict::Holds => !result.denied,
            Verdict::Violated => false,
            _ => result.ok,
        };
        *(if survives { &mut self.holds_up_to } else { &mut self.violated_at }) = Some(most);
        if !survives || self.violated_at.is_none() {
            self.result = result;
        }
        true
    }
}

/// The greatest power of ten that is at most a hundredth of `time`.
fn hundredth_of(time: Time) -> Option<Time> {
    let (hundredth, mut power) =
        (time.checked_mul(Time::new(1, 100)?)?, Time::new(10_i64.pow(18), 1)?);
    while power > hundredth {
        power = power.checked_mul(Time::new(1, 10)?)?;
    }
    Some(power)
}

/// The middle one of the multiples of `precision` that lie strictly between, if there are any.
fn between(good: Time, bad: Time, precision: Time) -> Option<Time> {
    let steps = |time: Time| time.to_rational() / precision.to_rational();
    let (below, above) = (steps(good).floor().to_integer(), steps(bad).ceil().to_integer());
    let middle: num_bigint::BigInt = (&below + above) / 2;
    (middle > below).then(|| Time::from_rational(&(precision.to_rational() * middle)))?
}
