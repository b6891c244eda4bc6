//! Exact model time. A `Time` is a non-negative fraction in lowest terms, never a float.

use std::fmt;
use std::str::FromStr;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::{BigRational, Ratio};
use num_traits::{CheckedAdd, CheckedMul, CheckedSub, ToPrimitive};

/// An instant or a duration of model time. It prints in lowest terms: `3`, `11/2`.
#[derive(Clone, Copy, Debug, Eq)]
pub struct Time(Ratio<i64>);

impl Time {
    /// The start of every run.
    pub const ZERO: Time = Time(Ratio::new_raw(0, 1));
    pub(crate) const ONE: Time = Time(Ratio::new_raw(1, 1));

    /// The fraction `numerator / denominator`, unless it is negative or undefined.
    pub fn new(numerator: i64, denominator: i64) -> Option<Time> {
        (numerator >= 0 && denominator > 0).then(|| Time(Ratio::new(numerator, denominator)))
    }

    /// Puts a time together again from its own numerator and denominator.
    pub(crate) fn in_lowest_terms(numerator: i64, denominator: i64) -> Time {
        Time(Ratio::new_raw(numerator, denominator))
    }

    /// The numerator, in lowest terms.
    pub fn numerator(self) -> i64 {
        *self.0.numer()
    }

    /// The denominator, in lowest terms.
    pub fn denominator(self) -> i64 {
        *self.0.denom()
    }

    pub(crate) fn is_zero(self) -> bool {
        self.numerator() == 0
    }

    /// `None` when the sum does not fit in 63 bits over 63 bits.
    pub(crate) fn checked_add(self, other: Time) -> Option<Time> {
        match (self.is_zero(), other.is_zero()) {
            (true, _) => Some(other),
            (_, true) => Some(self),
            _ => self.0.checked_add(&other.0).map(Time),
        }
    }

    /// `None` when the difference is negative or does not fit.
    pub(crate) fn checked_sub(self, other: Time) -> Option<Time> {
        if other.is_zero() {
            return Some(self);
        }
        let difference = self.0.checked_sub(&other.0)?;
        (*difference.numer() >= 0).then_some(Time(difference))
    }

    pub(crate) fn checked_mul(self, other: Time) -> Option<Time> {
        self.0.checked_mul(&other.0).map(Time)
    }

    /// The greatest time of which both are multiples.
    pub(crate) fn checked_gcd(self, other: Time) -> Option<Time> {
        let (a, b) = (self.denominator(), other.denominator());
        Time::new(self.numerator().gcd(&other.numerator()), (a / a.gcd(&b)).checked_mul(b)?)
    }

    /// How many times `1 / scale` this is, if that is a whole number.
    pub(crate) fn scaled(self, scale: i64) -> Option<i64> {
        let (factor, rest) = scale.div_rem(&self.denominator());
        self.numerator().checked_mul(factor).filter(|_| rest == 0)
    }

    /// `None` when the fraction is negative or does not fit.
    pub(crate) fn from_rational(exact: &BigRational) -> Option<Time> {
        Time::new(exact.numer().to_i64()?, exact.denom().to_i64()?)
    }

    pub(crate) fn to_rational(self) -> BigRational {
        BigRational::new_raw(self.numerator().into(), self.denominator().into())
    }

    /// For plots and wall clocks only.
    pub(crate) fn to_f64(self) -> f64 {
        self.numerator() as f64 / self.denominator() as f64
    }
}

// Lowest terms make equality and hashing a matter of the two fields, which `Ratio` does not assume.
impl PartialEq for Time {
    fn eq(&self, other: &Time) -> bool {
        (self.numerator(), self.denominator()) == (other.numerator(), other.denominator())
    }
}

impl Ord for Time {
    fn cmp(&self, other: &Time) -> std::cmp::Ordering {
        let cross = |a: &Time, b: &Time| i128::from(a.numerator()) * i128::from(b.denominator());
        cross(self, other).cmp(&cross(other, self))
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Time) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl std::hash::Hash for Time {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.numerator(), self.denominator()).hash(state);
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.to_string())
    }
}

/// A range of durations, with both ends. Without `most` it has every finite one from `least` up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Window {
    pub least: Time,
    pub most: Option<Time>,
}

impl Window {
    pub const ANY: Window = Window { least: Time::ZERO, most: None };

    pub const fn exactly(time: Time) -> Window {
        Window { least: time, most: Some(time) }
    }

    pub fn ends(self) -> impl Iterator<Item = Time> {
        [self.least].into_iter().chain(self.most)
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..", self.least)?;
        self.most.map_or(Ok(()), |most| most.fmt(f))
    }
}

/// Why a text is not a [`Time`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{text}` {reason}")]
pub struct ParseTimeError {
    text: String,
    reason: &'static str,
}

impl FromStr for Time {
    type Err = ParseTimeError;

    /// Reads `3`, `0.1` or `1/10`.
    fn from_str(text: &str) -> Result<Time, ParseTimeError> {
        let fail = |reason| ParseTimeError { text: text.escape_debug().to_string(), reason };
        let trimmed = text.trim();
        if trimmed.starts_with('-') {
            return Err(fail("is negative, and a time cannot be"));
        }
        let exact = match trimmed.split_once('/') {
            None => decimal(trimmed),
            Some((above, below)) => decimal(above.trim())
                .zip(decimal(below.trim()).filter(|d| *d.numer() != BigInt::ZERO))
                .map(|(above, below)| above / below),
        };
        let exact = exact.ok_or_else(|| fail("is not a time; write one as 3, 0.1 or 1/10"))?;
        Time::from_rational(&exact).ok_or_else(|| fail("is too large or too fine for a time"))
    }
}

fn decimal(text: &str) -> Option<BigRational> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits = format!("{whole}{fraction}");
    if digits.len() > 100 || !digits.bytes().all(|b| b.is_ascii_digit()) {
        return None;
    }
    let scale = BigInt::from(10).pow(fraction.len() as u32);
    Some(BigRational::new(digits.parse().ok()?, scale))
}

impl serde::Serialize for Time {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Time {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_and_prints_lowest_terms() {
        for (text, shown) in [("3", "3"), ("0.10", "1/10"), ("22/4", "11/2"), ("0.5/2", "1/4")] {
            assert_eq!(text.parse::<Time>().unwrap().to_string(), shown);
        }
    }

    #[test]
    fn refuses_what_is_no_time() {
        for text in ["", ".", "-1", "1/0", "1,5", "inf", "99999999999999999999"] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }
}
