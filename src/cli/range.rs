//! The value of `--vary`: a range, stepped through in exact arithmetic.

use std::str::FromStr;

use bigdecimal::BigDecimal;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::values::decimal_comma;
use crate::report::sweep::Axis;
use crate::time::Time;

const MOST_VALUES: usize = 10_000;

/// The values are written as the range was: as fractions, or with as many decimal places.
#[derive(Clone, Debug)]
pub struct Vary(pub Axis);

impl FromStr for Vary {
    type Err = String;

    fn from_str(text: &str) -> Result<Vary, String> {
        let (name, texts) = split(text)
            .ok_or("write it as NAME=FROM..TO:STEP, such as delays=0.2..0.3:0.01 or n=2..5:1")?;
        let [from, to, step] = [number(texts[0])?, number(texts[1])?, number(texts[2])?];
        if !step.is_positive() {
            return Err("the step must be greater than zero".to_string());
        }
        if from > to {
            return Err(format!("the range is empty: {} is greater than {}", texts[0], texts[1]));
        }
        let steps = ((&to - &from) / &step).ceil().to_usize().filter(|&steps| steps < MOST_VALUES);
        let steps = steps.ok_or_else(|| {
            format!("the range has more than {MOST_VALUES} values; take a larger step")
        })?;

        let fractions = texts.iter().any(|text| text.contains('/'));
        let places = texts.iter().filter_map(|text| text.split_once('.')).map(|(_, d)| d.len());
        let places = places.max().unwrap_or(0);
        let written = |value: BigRational| {
            if fractions {
                return value.to_string();
            }
            let digits = (value * BigInt::from(10).pow(places as u32)).to_integer();
            BigDecimal::new(digits, places as i64).to_plain_string()
        };
        let before_the_end = (0..steps).map(|index| &from + &step * BigInt::from(index));
        let values = before_the_end.chain([to]).map(written).collect();
        Ok(Vary(Axis { name: name.to_string(), values }))
    }
}

fn split(text: &str) -> Option<(&str, [&str; 3])> {
    let (name, range) = text.split_once('=')?;
    let (from, rest) = range.split_once("..")?;
    let (to, step) = rest.split_once(':')?;
    let well_formed = !name.trim().is_empty() && !to.starts_with('.');
    well_formed.then(|| (name.trim(), [from, to, step].map(str::trim)))
}

fn number(text: &str) -> Result<BigRational, String> {
    let magnitude = text.strip_prefix('-');
    let value = magnitude.unwrap_or(text).parse::<Time>().map_err(|_| {
        decimal_comma(text).unwrap_or_else(|| {
            format!("`{}` is not a number such as 3, 0.1 or 1/10", text.escape_debug())
        })
    })?;
    Ok(if magnitude.is_some() { -value.to_rational() } else { value.to_rational() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(range: &str) -> Result<String, String> {
        format!("x={range}").parse::<Vary>().map(|vary| vary.0.values.join(" "))
    }

    #[test]
    fn steps_exactly_and_includes_both_ends() {
        for (range, expected) in [
            ("0.1..0.3:0.1", "0.1 0.2 0.3"),
            ("0..0.1:0.05", "0.00 0.05 0.10"),
            ("0..1:1/3", "0 1/3 2/3 1"),
            ("-1..4:2", "-1 1 3 4"),
            ("2..2:1", "2"),
        ] {
            assert_eq!(values(range).as_deref(), Ok(expected));
        }
    }

    #[test]
    fn names_what_is_wrong() {
        for (range, cause) in [
            ("3..1:1", "empty"),
            ("1..3:0", "greater than zero"),
            ("1..3:-1", "greater than zero"),
            ("1..3", "FROM..TO:STEP"),
            ("0...3:1", "FROM..TO:STEP"),
            ("0,1..3:1", "write 0.1"),
            ("a..3:1", "not a number"),
            ("0..1:0.000000001", "more than"),
        ] {
            assert!(values(range).unwrap_err().contains(cause), "{range}");
        }
    }
}
