//! The values of flags. Each error names the cause and the way to write it.

use std::str::FromStr;
use std::time::Duration;

use crate::time::Time;

const MOST_THREADS: u64 = 1024;

#[derive(Clone)]
pub enum Bound {
    Time(Time),
    Param(String),
}

pub fn bound(text: &str) -> Result<Bound, String> {
    if text.starts_with(char::is_alphabetic) && text != "inf" {
        return Ok(Bound::Param(text.into()));
    }
    time(text).map(Bound::Time)
}

pub fn time(text: &str) -> Result<Time, String> {
    text.parse::<Time>().map_err(|error| decimal_comma(text).unwrap_or_else(|| error.to_string()))
}

pub fn positive_time(text: &str) -> Result<Time, String> {
    Some(time(text)?).filter(|time| !time.is_zero()).ok_or_else(|| "it must be above 0".into())
}

/// The fix, if `text` is a number with a decimal comma.
pub fn decimal_comma(text: &str) -> Option<String> {
    let (whole, fraction) = text.split_once(',')?;
    (is_digits(whole) && is_digits(fraction))
        .then(|| format!("a decimal comma is not read; write {whole}.{fraction}"))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn setting(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => {
            match decimal_comma(value) {
                Some(fix) => Err(format!("{fix}, or [{value}] for a list")),
                None => Ok((name.to_string(), value.to_string())),
            }
        }
        _ => Err("write it as NAME=VALUE, such as n=4 or refusals=false".to_string()),
    }
}

pub fn positive(text: &str) -> Result<u64, String> {
    let number = text.replace('_', "").parse().ok().filter(|&number| number > 0);
    number.ok_or_else(|| "it must be a whole number, 1 or more".to_string())
}

pub fn threads(text: &str) -> Result<usize, String> {
    match positive(text)? {
        threads @ ..=MOST_THREADS => Ok(threads as usize),
        _ => Err(format!("the limit is {MOST_THREADS} threads")),
    }
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let number = text.strip_suffix('s').unwrap_or(text).parse::<f64>().ok().filter(|&s| s > 0.0);
    number.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or_else(|| {
        decimal_comma(text).unwrap_or("it must be a number of seconds above 0, such as 20".into())
    })
}

/// Bytes, from `2G`, `1.5GiB`, `512mb` or `4096`. Units are powers of 1024.
pub fn size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    let bytes = number.trim().parse::<f64>().ok().zip(shift).map(|(n, s)| n * (1_u64 << s) as f64);
    let bytes = bytes.filter(|&bytes| bytes >= 1.0).map(|bytes| bytes as u64);
    bytes.ok_or_else(|| "it must be a size above 0, such as 512M or 2G".to_string())
}

/// The value of `--delays`.
#[derive(Clone, Debug)]
pub struct Delays {
    /// As a model would write it: `[0.1, 1/4]`.
    pub list: String,
    /// A warning, when the set may be one number with a decimal comma.
    pub warning: Option<String>,
}

impl FromStr for Delays {
    type Err = String;

    fn from_str(text: &str) -> Result<Delays, String> {
        let text = text.trim();
        let bracketed = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let inner = bracketed.unwrap_or(text);
        if inner.trim().is_empty() {
            return Err("the delay set is empty; give at least one delay, such as 0.1".into());
        }
        let items: Vec<&str> = inner.split(',').map(str::trim).collect();
        // No one writes a set with `05` in it, or with two zeros, or with commas and semicolons.
        let padded = |item: &&str| item.len() > 1 && item.starts_with('0') && is_digits(item);
        let zeros = items.iter().filter(|&&item| item == "0").count();
        let grouped = items.iter().any(|item| item.contains([';', ' ']) && !item.contains('/'));
        if items.len() > 1 && (items[1..].iter().any(padded) || zeros > 1 || grouped) {
            return Err("a comma separates delays, so a decimal comma cannot be read; write \
                        decimals with a point, as in 0.05,0.1"
                .into());
        }
        // `inf`, ranges and the names of params are the model's to resolve.
        for item in
            items.iter().filter(|it| !it.starts_with(char::is_alphabetic) && !it.contains(".."))
        {
            item.parse::<Time>().map_err(|error| error.to_string())?;
        }
        let warning = match items[..] {
            ["0", second] if bracketed.is_none() && decimal_comma(text).is_some() => Some(format!(
                "`--delays {text}` is two delays, 0 and {second}. If that is a decimal comma, \
                 write 0.{second}; if not, write {second},0 to silence this warning"
            )),
            _ => None,
        };
        Ok(Delays { list: format!("[{}]", items.join(", ")), warning })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_sizes() {
        assert_eq!(size("2G"), Ok(2 << 30));
        assert_eq!(size("1.5 MiB"), Ok(3 << 19));
        for text in ["", "G", "0", "-1G", "2X", "inf", "nan"] {
            assert!(size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn reads_delay_sets() {
        for (text, list) in [("0.1,1/4,inf", "[0.1, 1/4, inf]"), ("[0,1]", "[0, 1]"), ("d", "[d]")]
        {
            let delays: Delays = text.parse().unwrap();
            assert_eq!((delays.list.as_str(), delays.warning), (list, None));
        }
        for text in ["", "[]", "-1", "1,", "1,,2"] {
            assert!(text.parse::<Delays>().is_err(), "{text}");
        }
    }

    #[test]
    fn notices_decimal_commas() {
        assert!("0,25".parse::<Delays>().unwrap().warning.unwrap().contains("0.25"));
        for text in ["0,05", "0,1,0,2", "0,1;0,2", "1,5 2,5"] {
            assert!(text.parse::<Delays>().unwrap_err().contains("decimal comma"), "{text}");
        }
        assert!(time("1,5").unwrap_err().contains("write 1.5"));
    }
}
