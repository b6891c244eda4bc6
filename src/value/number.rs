//! The numbers that do not fit `Value::Int`: their conversions, their order, and their text as Java
//! prints it. Arithmetic is in `rewrite::pure`.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use bigdecimal::BigDecimal;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Pow, Signed, ToPrimitive, Zero};

use super::Value;
use crate::time::Time;

/// A decimal such as `1e999999999` is small, but as a fraction it is not. Past this scale it has none.
const MAX_FRACTION_SCALE: u64 = 10_000;

#[derive(Clone, Debug)]
pub enum Number {
    /// Never one that fits in an `i64`.
    Big(BigInt),
    /// Digits and scale, as Java's `BigDecimal`: `1.50` and `1.5` are equal but print differently.
    Decimal(BigDecimal),
    Double(f64),
    /// A reading of the clock or a fraction given as a param. It stays exact under `+ - * /`.
    Exact(BigRational),
}

/// Two numbers brought to one kind.
pub enum Operands {
    Integers(BigInt, BigInt),
    Decimals(BigDecimal, BigDecimal),
    Doubles(f64, f64),
    Exacts(BigRational, BigRational),
}

impl Operands {
    /// The kinds, strongest first: exact, decimal, double, integer. What the stronger kind cannot
    /// hold, such as NaN, makes both doubles. `None` unless both are numbers.
    pub fn of(a: &Value, b: &Value) -> Option<Operands> {
        let either = |kind: fn(&Number) -> bool| {
            [a, b].iter().any(|value| matches!(value, Value::Number(number) if kind(number)))
        };
        let precise = if either(|number| matches!(number, Number::Exact(_))) {
            a.to_rational().zip(b.to_rational()).map(|(a, b)| Operands::Exacts(a, b))
        } else if either(|number| matches!(number, Number::Decimal(_))) {
            a.to_decimal().zip(b.to_decimal()).map(|(a, b)| Operands::Decimals(a, b))
        } else {
            a.to_integer().zip(b.to_integer()).map(|(a, b)| Operands::Integers(a, b))
        };
        precise.or_else(|| Some(Operands::Doubles(a.to_f64()?, b.to_f64()?)))
    }

    /// `None` when one is NaN.
    pub fn order(&self) -> Option<Ordering> {
        match self {
            Operands::Integers(a, b) => Some(a.cmp(b)),
            Operands::Decimals(a, b) => Some(a.cmp(b)),
            Operands::Doubles(a, b) => a.partial_cmp(b),
            // `Ratio`'s own order recurses once for each term of a continued fraction.
            Operands::Exacts(a, b) => Some((a.numer() * b.denom()).cmp(&(b.numer() * a.denom()))),
        }
    }
}

impl Value {
    pub fn integer(integer: BigInt) -> Value {
        match integer.to_i64() {
            Some(small) => Value::Int(small),
            None => Value::Number(Arc::new(Number::Big(integer))),
        }
    }

    pub fn decimal(decimal: BigDecimal) -> Value {
        Value::Number(Arc::new(Number::Decimal(decimal)))
    }

    pub fn double(double: f64) -> Value {
        // NaNs differ in their bits from machine to machine, and would make states differ.
        Value::Number(Arc::new(Number::Double(if double.is_nan() { f64::NAN } else { double })))
    }

    pub fn from_fraction(fraction: BigRational) -> Value {
        Value::Number(Arc::new(Number::Exact(fraction)))
    }

    /// A reading of the clock. It is exact even when whole, so that dividing it does not truncate.
    pub fn from_time(time: Time) -> Value {
        Value::from_fraction(time.to_rational())
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Value::Int(_) | Value::Number(_))
    }

    pub(super) fn is_nan(&self) -> bool {
        matches!(self.as_number(), Some(Number::Double(double)) if double.is_nan())
    }

    pub fn as_number(&self) -> Option<&Number> {
        if let Value::Number(number) = self { Some(number) } else { None }
    }

    /// An integer or a whole exact number, if it fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self {
            Value::Int(integer) => Some(*integer),
            _ => self.to_integer()?.to_i64(),
        }
    }

    /// An integer or a whole exact number.
    pub fn to_integer(&self) -> Option<BigInt> {
        if let Value::Int(integer) = self {
            return Some((*integer).into());
        }
        match self.as_number()? {
            Number::Big(integer) => Some(integer.clone()),
            Number::Exact(exact) if exact.is_integer() => Some(exact.numer().clone()),
            _ => None,
        }
    }

    /// A double converts through its printed form.
    pub fn to_decimal(&self) -> Option<BigDecimal> {
        match self.as_number() {
            Some(Number::Decimal(decimal)) => Some(decimal.clone()),
            Some(number @ Number::Double(_)) => number.to_string().parse().ok(),
            _ => self.to_integer().map(BigDecimal::from),
        }
    }

    /// Any finite number whose exponent is within reason.
    pub fn to_rational(&self) -> Option<BigRational> {
        if let Some(Number::Exact(exact)) = self.as_number() {
            return Some(exact.clone());
        }
        let (digits, scale) = self.to_decimal()?.into_bigint_and_scale();
        match scale.unsigned_abs() {
            places if places > MAX_FRACTION_SCALE => None,
            places if scale <= 0 => Some(BigRational::from_integer(digits * ten_to(places))),
            _ if digits.bits() > 8 * MAX_FRACTION_SCALE => None,
            places => Some(BigRational::new(digits, ten_to(places))),
        }
    }

    /// The nearest double to any number.
    pub fn to_f64(&self) -> Option<f64> {
        if let Value::Int(integer) = self {
            return Some(*integer as f64);
        }
        match self.as_number()? {
            Number::Big(integer) => integer.to_f64(),
            Number::Double(double) => Some(*double),
            Number::Exact(exact) => exact.to_f64(),
            Number::Decimal(decimal) => {
                let (digits, scale) = decimal.as_bigint_and_scale();
                format!("{digits}e{}", -i128::from(scale)).parse().ok()
            }
        }
    }
}

impl Number {
    /// Roughly how many decimal digits it takes to write.
    pub fn digits(&self) -> u64 {
        let bits = match self {
            Number::Big(integer) => integer.bits(),
            Number::Decimal(decimal) => decimal.as_bigint_and_scale().0.bits(),
            Number::Double(_) => 64,
            Number::Exact(exact) => exact.numer().bits() + exact.denom().bits(),
        };
        (bits as f64 * std::f64::consts::LOG10_2).ceil() as u64
    }
}

pub fn ten_to(exponent: u64) -> BigInt {
    Pow::pow(BigInt::from(10), exponent)
}

/// Divides `number`, which is not zero, by `factor` as often as it goes; gives the rest and the count.
pub fn times_divisible(number: BigInt, factor: &BigInt) -> (BigInt, u64) {
    if !number.is_multiple_of(factor) {
        return (number, 0);
    }
    let (rest, pairs) = times_divisible(number / factor, &(factor * factor));
    match rest.div_rem(factor) {
        (quotient, remainder) if remainder.is_zero() => (quotient, 2 * pairs + 2),
        _ => (rest, 2 * pairs + 1),
    }
}

/// The digits of `above / below` and the fewest decimal places that hold it, unless it never ends or
/// `below` is zero.
pub fn terminating_quotient(above: &BigInt, below: &BigInt) -> Option<(BigInt, u64)> {
    let twos = below.trailing_zeros()?;
    let five = BigInt::from(5);
    let (rest, fives) = times_divisible(below >> twos, &five);
    let (quotient, remainder) = above.div_rem(&rest);
    if !remainder.is_zero() {
        return None;
    }
    let Some(spare_twos) = quotient.trailing_zeros() else { return Some((quotient, 0)) };
    let spare_fives = if fives == 0 { 0 } else { times_divisible(quotient.clone(), &five).1 };
    let places = twos.saturating_sub(spare_twos).max(fives.saturating_sub(spare_fives));
    Some((((quotient * ten_to(places)) >> twos) / Pow::pow(five, fives), places))
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Number::Big(integer) => write!(f, "{integer}"),
            Number::Decimal(decimal) => write_decimal(f, decimal),
            Number::Double(double) => write_double(f, *double),
            Number::Exact(exact) => match terminating_quotient(exact.numer(), exact.denom()) {
                Some((digits, places)) => {
                    let text = digits.magnitude().to_string();
                    write_plain(f, sign(&digits), &text, places as usize)
                }
                None => write!(f, "{exact}"),
            },
        }
    }
}

fn sign(digits: &BigInt) -> &'static str {
    if digits.is_negative() { "-" } else { "" }
}

fn write_plain(f: &mut fmt::Formatter<'_>, sign: &str, digits: &str, places: usize) -> fmt::Result {
    if places == 0 {
        write!(f, "{sign}{digits}")
    } else if places < digits.len() {
        let (whole, fraction) = digits.split_at(digits.len() - places);
        write!(f, "{sign}{whole}.{fraction}")
    } else {
        write!(f, "{sign}0.{}{digits}", "0".repeat(places - digits.len()))
    }
}

/// `BigDecimal.toString`
fn write_decimal(f: &mut fmt::Formatter<'_>, decimal: &BigDecimal) -> fmt::Result {
    let (digits, scale) = decimal.as_bigint_and_scale();
    let (sign, text) = (sign(&digits), digits.magnitude().to_string());
    let exponent = text.len() as i128 - 1 - i128::from(scale);
    if scale >= 0 && exponent >= -6 {
        return write_plain(f, sign, &text, scale as usize);
    }
    write_plain(f, sign, &text, text.len() - 1)?;
    write!(f, "E{exponent:+}")
}

/// `Double.toString`
fn write_double(f: &mut fmt::Formatter<'_>, double: f64) -> fmt::Result {
    if double.is_infinite() {
        return f.write_str(if double > 0.0 { "Infinity" } else { "-Infinity" });
    }
    if double.is_nan() || double == 0.0 || (1e-3..1e7).contains(&double.abs()) {
        return write!(f, "{double:?}");
    }
    let text = format!("{double:E}");
    f.write_str(&if text.contains('.') { text } else { text.replace('E', ".0E") })
}
