//! Arithmetic with Java's results: `BigInteger`, `BigDecimal` with its scales, and `double`.
//!
//! An operation inside the bignum crate cannot be interrupted, so the size of each result is
//! estimated first, and one that would take more than a second or two is refused.

use std::f64::consts::LOG10_2;

use bigdecimal::BigDecimal;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{FromPrimitive, One, Pow, Signed, ToPrimitive, Zero};

use super::error::{Failure, RuntimeError};
use crate::budget::{Budget, StopReason};
use crate::value::{Number, Operands, Value, ten_to, terminating_quotient, times_divisible};

const MAX_DIGITS: u64 = 1_000_000;
/// Lower, since each operation on fractions takes a greatest common divisor.
const MAX_FRACTION_DIGITS: u64 = 10_000;
/// From this size on, one operation is slow enough to look at the clock for.
const SLOW_DIGITS: f64 = 1_000.0;
const ARITHMETIC_EXCEPTION: &str = "java.lang.ArithmeticException";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy)]
pub enum Rounding {
    Down,
    Up,
    TowardZero,
}

pub fn binary(operator: Operator, pair: &[Value; 2], budget: &Budget) -> Result<Value, Failure> {
    match operands(pair)? {
        Operands::Integers(a, b) => on_integers(operator, a, b, budget),
        Operands::Exacts(a, b) => on_fractions(operator, a, b, budget),
        Operands::Doubles(a, b) => Ok(Value::double(apply(operator, a, b))),
        Operands::Decimals(a, b) => match on_decimals(operator, a.into(), b.into(), budget)? {
            Some(exact) => exact.into_value(),
            None => in_doubles(pair, |a, b| a / b),
        },
    }
}

fn operands([a, b]: &[Value; 2]) -> Result<Operands, RuntimeError> {
    Operands::of(a, b).ok_or_else(|| match a.is_number() {
        true => RuntimeError::argument(1, "a number", b),
        false => RuntimeError::argument(0, "a number", a),
    })
}

fn in_doubles([a, b]: &[Value; 2], compute: fn(f64, f64) -> f64) -> Result<Value, Failure> {
    let double = |value: &Value| value.to_f64().unwrap_or(f64::NAN);
    Ok(Value::double(compute(double(a), double(b))))
}

fn apply<N: num_traits::NumOps>(operator: Operator, a: N, b: N) -> N {
    match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Remainder => a % b,
    }
}

fn on_integers(op: Operator, a: BigInt, b: BigInt, budget: &Budget) -> Result<Value, Failure> {
    check_divisor(op, b.is_zero())?;
    let (left, right) = (digits(&a), digits(&b));
    allow(if op == Operator::Multiply { left + right } else { left.max(right) }, budget)?;
    if !matches!(op, Operator::Add | Operator::Subtract) {
        exert_product(left, right);
    }
    Ok(Value::integer(apply(op, a, b)))
}

fn on_fractions(
    operator: Operator,
    a: BigRational,
    b: BigRational,
    budget: &Budget,
) -> Result<Value, Failure> {
    check_divisor(operator, b.is_zero())?;
    let length = fraction_digits(&a) + fraction_digits(&b);
    allow_fraction(length, budget)?;
    exert_product(length, length);
    Ok(Value::from_fraction(apply(operator, a, b)))
}

fn check_divisor(operator: Operator, is_zero: bool) -> Result<(), RuntimeError> {
    if is_zero && matches!(operator, Operator::Divide | Operator::Remainder) {
        return Err(division_by_zero("BigInteger divide by zero"));
    }
    Ok(())
}

fn division_by_zero(in_java: &str) -> RuntimeError {
    RuntimeError::java_explained(ARITHMETIC_EXCEPTION, in_java, "division by zero")
}

/// `digits / 10^scale`. The crate's operators choose their own scales, so these are done by hand.
struct Decimal {
    digits: BigInt,
    scale: i128,
}

impl From<BigDecimal> for Decimal {
    fn from(decimal: BigDecimal) -> Decimal {
        let (digits, scale) = decimal.into_bigint_and_scale();
        Decimal { digits, scale: scale.into() }
    }
}

impl Decimal {
    fn into_value(self) -> Result<Value, Failure> {
        let scale = i32::try_from(self.scale).map_err(|_| {
            let message = if self.scale > 0 { "Underflow" } else { "Overflow" };
            RuntimeError::java_explained(
                ARITHMETIC_EXCEPTION,
                message,
                "the exponent is out of range",
            )
        })?;
        Ok(Value::decimal(BigDecimal::new(self.digits, scale.into())))
    }

    /// The digits at `scale`, which is at least the present one.
    fn digits_at(&self, scale: i128, budget: &Budget) -> Result<BigInt, StopReason> {
        if self.digits.is_zero() {
            return Ok(BigInt::ZERO);
        }
        let shift = scale - self.scale;
        allow(digits(&self.digits) + shift as f64, budget)?;
        Ok(&self.digits * ten_to(shift as u64))
    }
}

/// `None` for a quotient that has no exact decimal form.
fn on_decimals(
    operator: Operator,
    a: Decimal,
    b: Decimal,
    budget: &Budget,
) -> Result<Option<Decimal>, Failure> {
    let scale = a.scale.max(b.scale);
    Ok(match operator {
        Operator::Add | Operator::Subtract => {
            let digits = apply(operator, a.digits_at(scale, budget)?, b.digits_at(scale, budget)?);
            Some(Decimal { digits, scale })
        }
        Operator::Multiply => {
            allow(digits(&a.digits) + digits(&b.digits), budget)?;
            exert_product(digits(&a.digits), digits(&b.digits));
            Some(Decimal { digits: a.digits * b.digits, scale: a.scale + b.scale })
        }
        Operator::Divide => {
            // Dividing by 2^n gives n places.
            allow(digits(&a.digits) + b.digits.bits() as f64, budget)?;
            terminating_quotient(&a.digits, &b.digits).map(|(digits, places)| Decimal {
                digits,
                scale: a.scale - b.scale + i128::from(places),
            })
        }
        Operator::Remainder => Some(decimal_remainder(a, b, budget)?),
    })
}

/// Java subtracts the divisor times the whole quotient, whose trailing zeros lower the scale.
fn decimal_remainder(a: Decimal, b: Decimal, budget: &Budget) -> Result<Decimal, Failure> {
    if b.digits.is_zero() {
        let message = if a.digits.is_zero() { "Division undefined" } else { "Division by zero" };
        return Err(division_by_zero(message).into());
    }
    let scale = a.scale.max(b.scale);
    let (whole, rest) = a.digits_at(scale, budget)?.div_rem(&b.digits_at(scale, budget)?);
    if whole.is_zero() {
        return Ok(a);
    }
    let zeros = times_divisible(whole, &BigInt::from(10)).1;
    let dropped = i128::from(zeros).min(scale - a.scale);
    Ok(Decimal { digits: rest / ten_to(dropped as u64), scale: scale - dropped })
}

pub fn power(pair: &[Value; 2], budget: &Budget) -> Result<Value, Failure> {
    let natural = |exponent: &Value| {
        let exponent = exponent.to_rational().filter(|e| e.is_integer() && !e.is_negative())?;
        Some(exponent.to_integer())
    };
    match (operands(pair)?, natural(&pair[1])) {
        (Operands::Integers(base, _), Some(exponent)) => {
            Ok(Value::integer(raise(&base, &exponent, budget)?))
        }
        (Operands::Integers(base, _), None) if base.is_zero() || base.is_one() => {
            Ok(Value::integer(base))
        }
        (Operands::Integers(..), None) => {
            let plain = "an integer is raised to a negative power";
            Err(RuntimeError::java_explained(ARITHMETIC_EXCEPTION, "Negative exponent", plain)
                .into())
        }
        (Operands::Decimals(base, _), Some(exponent)) => {
            let base = Decimal::from(base);
            let scale = base.scale.saturating_mul(exponent.to_i128().unwrap_or(i128::MAX));
            Decimal { digits: raise(&base.digits, &exponent, budget)?, scale }.into_value()
        }
        (Operands::Exacts(base, _), Some(exponent)) => {
            let size =
                power_digits(base.numer(), &exponent) + power_digits(base.denom(), &exponent);
            allow_fraction(size, budget)?;
            let above = raise(base.numer(), &exponent, budget)?;
            let below = raise(base.denom(), &exponent, budget)?;
            Ok(Value::from_fraction(BigRational::new_raw(above, below)))
        }
        // Java, unlike C, has no answer for 1 to an infinite or undefined power.
        _ => in_doubles(
            pair,
            |a, b| {
                if a.abs() == 1.0 && !b.is_finite() { f64::NAN } else { a.powf(b) }
            },
        ),
    }
}

/// `exponent` is not negative.
fn raise(base: &BigInt, exponent: &BigInt, budget: &Budget) -> Result<BigInt, StopReason> {
    let length = power_digits(base, exponent);
    allow(length, budget)?;
    exert_product(length, length);
    // Only 0, 1 and -1 get here with a huge exponent, and for them its parity is all that counts.
    let exponent = exponent.to_u32().unwrap_or(2 + u32::from(exponent.is_odd()));
    Ok(Pow::pow(base, exponent))
}

fn power_digits(base: &BigInt, exponent: &BigInt) -> f64 {
    if base.bits() <= 1 {
        return 1.0;
    }
    let each = base.abs().to_f64().filter(|b| b.is_finite()).map_or(digits(base), f64::log10);
    each * exponent.to_f64().unwrap_or(f64::INFINITY)
}

pub fn negate(value: &Value) -> Result<Value, Failure> {
    match (value, value.as_number()) {
        (Value::Int(small), _) => Ok(small
            .checked_neg()
            .map_or_else(|| Value::integer(-BigInt::from(*small)), Value::Int)),
        (_, Some(Number::Big(integer))) => Ok(Value::integer(-integer)),
        (_, Some(Number::Decimal(decimal))) => Ok(Value::decimal(-decimal)),
        (_, Some(Number::Double(double))) => Ok(Value::double(-double)),
        (_, Some(Number::Exact(exact))) => Ok(Value::from_fraction(-exact)),
        (other, None) => Err(RuntimeError::argument(0, "a number", other).into()),
    }
}

pub fn round(value: &Value, rounding: Rounding, budget: &Budget) -> Result<Value, Failure> {
    let (above, below) = match value.as_number() {
        Some(Number::Exact(exact)) => exact.clone().into_raw(),
        Some(Number::Double(double)) => BigRational::from_f64(*double)
            .ok_or_else(|| RuntimeError::argument(0, "a finite number", value))?
            .into_raw(),
        Some(Number::Decimal(decimal)) => {
            let decimal = Decimal::from(decimal.clone());
            // Any divisor above the digits rounds alike, so a huge scale need not be spelt out.
            let places = decimal.scale.clamp(0, digits(&decimal.digits) as i128 + 2);
            (decimal.digits_at(decimal.scale.max(0), budget)?, ten_to(places as u64))
        }
        _ if value.is_number() => return Ok(value.clone()),
        _ => return Err(RuntimeError::argument(0, "a number", value).into()),
    };
    Ok(Value::integer(match rounding {
        Rounding::Down => above.div_floor(&below),
        Rounding::Up => Integer::div_ceil(&above, &below),
        Rounding::TowardZero => above / below,
    }))
}

fn digits(integer: &BigInt) -> f64 {
    integer.bits() as f64 * LOG10_2
}

fn fraction_digits(fraction: &BigRational) -> f64 {
    digits(fraction.numer()) + digits(fraction.denom())
}

/// Asks whether a number of so many digits may be computed.
pub fn allow(digits: f64, budget: &Budget) -> Result<(), StopReason> {
    within(digits, MAX_DIGITS, "a number", budget)
}

fn allow_fraction(digits: f64, budget: &Budget) -> Result<(), StopReason> {
    within(digits, MAX_FRACTION_DIGITS, "an exact fraction", budget)
}

fn within(digits: f64, limit: u64, what: &'static str, budget: &Budget) -> Result<(), StopReason> {
    if digits > limit as f64 {
        let reason = format!("{what} would pass the size limit of {limit} digits");
        return Err(budget.stop(StopReason::Other(reason)));
    }
    exert_product(digits, 1.0);
    if digits > SLOW_DIGITS { budget.poll(what) } else { Ok(()) }
}

/// Records the effort of multiplying numbers of these lengths: the longer times the root of the other.
fn exert_product(left: f64, right: f64) {
    crate::budget::exert((left.max(right) * left.min(right).sqrt() / 64.0) as u64);
}
