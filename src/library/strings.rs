//! The methods of `java.lang.String`. Lengths and indices count UTF-16 units, as Java's do; half of
//! a surrogate pair, cut off alone, becomes U+FFFD.

use regex_lite::Regex;

use super::args::{Args, Method};
use super::error::{Failure, RuntimeError};
use super::lists::{self, array};
use crate::budget::{Budget, StopReason};
use crate::value::Value;

const GREW: &str = "a string";
/// Compiling takes time and memory in step with the pattern.
const MAX_PATTERN_BYTES: usize = 1 << 16;

pub fn concat(a: &str, b: &str, budget: &Budget) -> Result<Value, Failure> {
    reserve(a.len() + b.len(), budget)?;
    Ok(Value::string([a, b].concat()))
}

/// A string is built, and then copied into its shared form.
fn reserve(bytes: usize, budget: &Budget) -> Result<(), StopReason> {
    budget.reserve((bytes as u64).saturating_mul(2), GREW)
}

pub fn method(name: &str) -> Option<Method<str>> {
    Some(match name {
        "length" => |s, args, _| Ok(args.arity(0).map(|_| Value::Int(units(s)))?),
        "isEmpty" => |s, args, _| Ok(args.arity(0).map(|_| Value::Bool(s.is_empty()))?),
        "hashCode" => |s, args, _| Ok(args.arity(0).map(|_| hash_code(s))?),
        "trim" => |s, args, budget| convert(s, args, budget, |s| s.trim_matches(is_blank).into()),
        "toUpperCase" => |s, args, budget| convert(s, args, budget, str::to_uppercase),
        "toLowerCase" => |s, args, budget| convert(s, args, budget, str::to_lowercase),
        "concat" => |s, args, budget| concat(s, args.arity(1)?.string(0)?, budget),
        "contains" => |s, args, _| Ok(Value::Bool(s.contains(args.arity(1)?.string(0)?))),
        "startsWith" => |s, args, _| Ok(Value::Bool(s.starts_with(args.arity(1)?.string(0)?))),
        "endsWith" => |s, args, _| Ok(Value::Bool(s.ends_with(args.arity(1)?.string(0)?))),
        "equalsIgnoreCase" => |s, args, _| {
            Ok(Value::Bool(matches!(args.only()?, Value::String(t) if folded(s).eq(folded(t)))))
        },
        "compareTo" => |s, args, _| Ok(compare_to(s, args.arity(1)?.string(0)?)),
        "indexOf" => |s, args, _| index_of(s, args),
        "lastIndexOf" => |s, args, _| last_index_of(s, args),
        "charAt" => |s, args, budget| {
            let at = args.arity(1)?.index(0)?;
            slice(s, at, at.saturating_add(1), budget)
        },
        "substring" => |s, args, budget| match args.0 {
            [_] => slice(s, args.index(0)?, units(s), budget),
            _ => slice(s, args.arity(2)?.index(0)?, args.index(1)?, budget),
        },
        "toCharArray" => |s, args, budget| {
            args.arity(0)?;
            Ok(array(characters(s, budget)?))
        },
        "replace" => replace,
        "matches" => |s, args, _| {
            let pattern = args.arity(1)?.string(0)?;
            regex(pattern)?;
            Ok(Value::Bool(regex(&format!(r"\A(?:{pattern})\z"))?.is_match(s)))
        },
        "replaceAll" => |s, args, budget| replace_matches(s, args, usize::MAX, budget),
        "replaceFirst" => |s, args, budget| replace_matches(s, args, 1, budget),
        "split" => |s, args, budget| {
            let limit =
                if args.0.len() == 2 { args.index(1)? } else { args.arity(1).map(|_| 0)? };
            Ok(array(split(s, args.string(0)?, limit, budget)?))
        },
        _ => return None,
    })
}

fn is_blank(character: char) -> bool {
    character <= ' '
}

fn units(text: &str) -> i64 {
    (if text.is_ascii() { text.len() } else { text.encode_utf16().count() }) as i64
}

fn folded(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(char::to_lowercase)
}

fn hash_code(text: &str) -> Value {
    let step = |hash: i32, unit| hash.wrapping_mul(31).wrapping_add(i32::from(unit));
    Value::Int(text.encode_utf16().fold(0, step).into())
}

fn compare_to(a: &str, b: &str) -> Value {
    let difference = a.encode_utf16().zip(b.encode_utf16()).find(|(a, b)| a != b);
    Value::Int(difference.map_or(units(a) - units(b), |(a, b)| i64::from(a) - i64::from(b)))
}

fn convert(s: &str, args: Args, budget: &Budget, f: fn(&str) -> String) -> Result<Value, Failure> {
    args.arity(0)?;
    reserve(s.len(), budget)?;
    Ok(Value::string(f(s)))
}

/// Where the first character at or after a UTF-16 index starts.
fn byte_offset(text: &str, index: i64) -> usize {
    let mut passed = 0;
    let reached = text.char_indices().find(|(_, character)| {
        let reached = passed >= index;
        passed += character.len_utf16() as i64;
        reached
    });
    reached.map_or(text.len(), |(offset, _)| offset)
}

fn found_at(text: &str, offset: Option<usize>) -> Value {
    Value::Int(offset.map_or(-1, |offset| units(&text[..offset])))
}

fn index_of(text: &str, args: Args) -> Result<Value, Failure> {
    let from = if args.0.len() == 2 { args.index(1)? } else { args.arity(1).map(|_| 0)? };
    let start = byte_offset(text, from);
    Ok(found_at(text, text[start..].find(args.string(0)?).map(|offset| start + offset)))
}

fn last_index_of(text: &str, args: Args) -> Result<Value, Failure> {
    let from = if args.0.len() == 2 { args.index(1)? } else { args.arity(1).map(|_| i64::MAX)? };
    let wanted = args.string(0)?;
    let end = text.floor_char_boundary(byte_offset(text, from) + wanted.len());
    Ok(found_at(text, text[..end].rfind(wanted).filter(|_| from >= 0)))
}

fn slice(text: &str, from: i64, until: i64, budget: &Budget) -> Result<Value, Failure> {
    let wrong = match (from, until) {
        _ if from < 0 => Some(from),
        _ if until > units(text) => Some(until),
        _ => (until < from).then(|| until.saturating_sub(from)),
    };
    if let Some(index) = wrong {
        let class = "java.lang.StringIndexOutOfBoundsException";
        return Err(
            RuntimeError::java(class, format_args!("String index out of range: {index}")).into()
        );
    }
    let (from, until) = (from as usize, until as usize);
    reserve(until - from, budget)?;
    if text.is_ascii() {
        return Ok(Value::string(&text[from..until]));
    }
    let kept: Vec<u16> = text.encode_utf16().take(until).skip(from).collect();
    Ok(Value::string(String::from_utf16_lossy(&kept)))
}

pub fn characters(text: &str, budget: &Budget) -> Result<Vec<Value>, StopReason> {
    lists::reserve(text.len(), budget)?;
    Ok(text.encode_utf16().map(|unit| Value::string(String::from_utf16_lossy(&[unit]))).collect())
}

fn replace(text: &str, args: Args, budget: &Budget) -> Result<Value, Failure> {
    let (old, new) = (args.arity(2)?.string(0)?, args.string(1)?);
    let added = text.matches(old).count().saturating_mul(new.len());
    reserve(text.len().saturating_add(added), budget)?;
    Ok(Value::string(text.replace(old, new)))
}

fn regex(pattern: &str) -> Result<Regex, RuntimeError> {
    let refuse = |why: &dyn std::fmt::Display| {
        let message = format!("the pattern {} is refused: {why}", Value::string(pattern).brief(60));
        RuntimeError::java("java.util.regex.PatternSyntaxException", message)
    };
    if pattern.len() > MAX_PATTERN_BYTES {
        return Err(refuse(&"it is too long"));
    }
    Regex::new(pattern).map_err(|error| refuse(&error))
}

fn replace_matches(text: &str, args: Args, most: usize, budget: &Budget) -> Result<Value, Failure> {
    let (regex, template) = (regex(args.arity(2)?.string(0)?)?, args.string(1)?);
    let bad_template = |why| RuntimeError::java("java.lang.IllegalArgumentException", why);
    let (mut result, mut copied) = (String::new(), 0);
    for groups in regex.captures_iter(text).take(most) {
        budget.poll(GREW)?;
        let Some(whole) = groups.get(0) else { continue };
        result.push_str(&text[copied..whole.start()]);
        copied = whole.end();
        let mut rest = template.chars();
        while let Some(character) = rest.next() {
            match character {
                '\\' => result.push(rest.next().ok_or_else(|| bad_template("a lone backslash"))?),
                '$' => {
                    let group = rest.next().and_then(|digit| digit.to_digit(10));
                    let group = group.filter(|&group| (group as usize) < groups.len());
                    let group = group.ok_or_else(|| bad_template("Illegal group reference"))?;
                    let matched = groups.get(group as usize).map_or("", |found| found.as_str());
                    reserve(result.len() + matched.len(), budget)?;
                    result.push_str(matched);
                }
                plain => result.push(plain),
            }
        }
    }
    concat(&result, &text[copied..], budget)
}

/// A positive `limit` caps the number of pieces; 0 drops empty pieces at the end.
pub fn split(
    text: &str,
    pattern: &str,
    limit: i64,
    budget: &Budget,
) -> Result<Vec<Value>, Failure> {
    let cuts = usize::try_from(limit).ok().and_then(|n| n.checked_sub(1)).unwrap_or(usize::MAX);
    let (mut pieces, mut start) = (Vec::new(), 0);
    for cut in regex(pattern)?.find_iter(text).filter(|cut| cut.end() > 0).take(cuts) {
        budget.poll("an array")?;
        pieces.push(&text[start..cut.start()]);
        start = cut.end();
    }
    pieces.push(&text[start..]);
    while limit == 0 && !text.is_empty() && pieces.last() == Some(&"") {
        pieces.pop();
    }
    lists::reserve(pieces.len(), budget)?;
    Ok(pieces.into_iter().map(Value::string).collect())
}
