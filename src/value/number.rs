//! The numbers that do not fit `Value::Int`, and their text as Java prints it.

use std::fmt;

use bigdecimal::BigDecimal;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Pow, Signed, Zero};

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
