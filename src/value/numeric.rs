//! Values as numbers: conversions between the kinds, and their order. Arithmetic is in `library/`.

use std::cmp::Ordering;
use std::sync::Arc;

use bigdecimal::BigDecimal;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::Value;
use super::number::{Number, ten_to};
use crate::time::Time;

/// A decimal such as `1e999999999` is small, but as a fraction it is not. Past this scale it has none.
const MAX_FRACTION_SCALE: u64 = 10_000;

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
