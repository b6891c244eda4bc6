//! The values of number and string tokens.

use std::iter::Peekable;
use std::str::Chars;
use std::sync::Arc;

use super::ast::Literal;
use super::limits::DIGITS;

pub fn number(text: &str) -> Result<Literal, String> {
    if let Ok(small) = text.parse::<u64>() {
        return Ok(Literal::Integer(small.into()));
    }
    if text.len() > DIGITS {
        return Err(format!("this number has more than {DIGITS} digits"));
    }
    if let Some((_, exponent)) = text.split_once(['e', 'E'])
        && !exponent.parse::<isize>().is_ok_and(|exponent| exponent.unsigned_abs() <= DIGITS)
    {
        return Err(format!("this number's exponent is outside -{DIGITS} to {DIGITS}"));
    }
    let value = if text.contains(['.', 'e', 'E']) {
        text.parse().ok().map(Literal::Decimal)
    } else {
        text.parse().ok().map(Literal::Integer)
    };
    value.ok_or_else(|| "this is not a number".into())
}

/// `quoted` includes its quotes.
pub fn string(quoted: &str) -> Result<Arc<str>, String> {
    let text = &quoted[1..quoted.len() - 1];
    if !text.contains('\\') {
        return Ok(text.into());
    }
    // Orc's strings are UTF-16, so two escapes may spell one character.
    let mut units = Vec::with_capacity(text.len());
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        let c = match (c == '\\').then(|| chars.next()).flatten() {
            None => c,
            Some('f') => '\x0c',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('u') => {
                unicode_escape(&mut chars, &mut units).ok_or(
                    "`\\u` needs four hex digits, as in `\\u00e9`, or code points in braces, as in `\\u{1f600}`",
                )?;
                continue;
            }
            Some(other) => other,
        };
        units.extend_from_slice(c.encode_utf16(&mut [0; 2]));
    }
    let text = String::from_utf16(&units);
    text.map(Arc::from).map_err(|_| "this string has half of a surrogate pair".into())
}

/// Reads what follows a `\u`.
fn unicode_escape(chars: &mut Peekable<Chars>, units: &mut Vec<u16>) -> Option<()> {
    if chars.next_if_eq(&'{').is_none() {
        let code = (0..4).try_fold(0, |code, _| Some(code * 16 + chars.next()?.to_digit(16)?))?;
        units.push(code as u16);
        return Some(());
    }
    let inside: String = std::iter::from_fn(|| chars.next_if(|&c| c != '}')).collect();
    chars.next()?;
    for digits in inside.split_whitespace() {
        let well_formed = digits.len() <= 6 && !digits.starts_with('+');
        let code = u32::from_str_radix(digits, 16).ok().filter(|_| well_formed)?;
        match u16::try_from(code) {
            Ok(unit) => units.push(unit),
            Err(_) => units.extend_from_slice(char::from_u32(code)?.encode_utf16(&mut [0; 2])),
        }
    }
    Some(())
}
