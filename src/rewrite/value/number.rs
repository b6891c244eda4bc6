//! The numbers that do not fit `Value::Int`.

use bigdecimal::BigDecimal;
use num_bigint::BigInt;
use num_rational::BigRational;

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
