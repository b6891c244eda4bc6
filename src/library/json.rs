//! `WriteJSON`: a value to text. Records become objects, and lists become arrays.

use super::error::{Failure, RuntimeError};
use crate::budget::Budget;
use crate::stack::deep;
use crate::value::Value;

const GREW: &str = "the text of a value";

pub fn write(value: &Value, budget: &Budget) -> Result<Value, Failure> {
    let mut text = String::new();
    write_into(&mut text, value, budget)?;
    Ok(Value::string(text))
}

fn write_into(text: &mut String, value: &Value, budget: &Budget) -> Result<(), Failure> {
    budget.poll(GREW)?;
    match value {
        Value::String(string) => quote(text, string, budget)?,
        Value::Null | Value::Bool(_) => text.push_str(&value.to_string()),
        // A fraction such as 1/3 has no JSON form, so it is rounded; NaN has none at all.
        Value::Int(_) | Value::Number(_) => {
            let number = value.to_decimal().map(Value::decimal);
            let rounded = || value.to_f64().filter(|double| double.is_finite()).map(Value::double);
            let number = number.or_else(rounded).ok_or_else(|| refuse(value))?;
            text.push_str(&number.render(false, budget)?);
        }
        Value::Record(record) => {
            text.push('{');
            for (index, (name, field)) in record.0.iter().enumerate() {
                text.push_str(if index == 0 { "" } else { "," });
                quote(text, name, budget)?;
                text.push(':');
                deep(|| write_into(text, field, budget))?;
            }
            text.push('}');
        }
        _ => {
            text.push('[');
            for (index, item) in value.items().ok_or_else(|| refuse(value))?.enumerate() {
                text.push_str(if index == 0 { "" } else { "," });
                deep(|| write_into(text, item, budget))?;
            }
            text.push(']');
        }
    }
    Ok(())
}

fn quote(text: &mut String, string: &str, budget: &Budget) -> Result<(), Failure> {
    budget.reserve(2 * string.len() as u64, GREW)?;
    text.push_str(&serde_json::to_string(string).map_err(RuntimeError::other)?);
    Ok(())
}

fn refuse(value: &Value) -> RuntimeError {
    RuntimeError::other(format_args!("{} has no form in JSON", value.brief(60)))
}
