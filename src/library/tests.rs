//! The expected texts are what Java's `BigInteger`, `BigDecimal`, `Double` and `String` specify.

use std::sync::Arc;

use super::read::Notation;
use super::*;
use crate::budget::Budget;
use crate::budget::StopReason;
use crate::compile::Builtin;
use crate::time::Time;
use crate::value::Value;

fn value(text: &str) -> Value {
    read::read(text, Notation::Orc, &Budget::default()).unwrap()
}

fn shown(result: Result<Value, Failure>) -> String {
    match result {
        Ok(value) => {
            array_items(&value).map_or(value.clone(), |a| Value::list(a.to_vec())).to_string()
        }
        Err(Failure::Halt) => "halts".into(),
        Err(Failure::Error(fault)) => fault.to_string(),
        Err(Failure::Stop(reason)) => reason.to_string(),
    }
}

fn operate(a: Value, operator: &str, b: Value) -> Result<Value, Failure> {
    call(Builtin::named(operator).unwrap(), &[a, b], &Budget::default())
}

/// Each case reads `a operator b -> result`.
fn assert_operations(cases: &str) {
    for case in cases.split(';') {
        let (operation, expected) = case.trim().split_once(" -> ").unwrap();
        let [a, operator, b] = operation.split(' ').collect::<Vec<_>>()[..] else { panic!() };
        assert_eq!(shown(operate(value(a), operator, value(b))), expected, "{operation}");
    }
}

#[test]
fn integers_are_unbounded() {
    assert_operations(
        "9223372036854775807 + 1 -> 9223372036854775808; -7 / 2 -> -3; -7 % 2 -> -1;
         -9223372036854775808 / -1 -> 9223372036854775808; -9223372036854775808 % -1 -> 0;
         2 ** 70 -> 1180591620717411303424; 0 ** 0 -> 1; 1 ** -3 -> 1; 0 ** -3 -> 0;
         -1 ** 99999999999999999999 -> -1; 1 % 0 -> division by zero;
         2 ** -1 -> an integer is raised to a negative power",
    );
    assert!(matches!(operate(value("9223372036854775808"), "-", value("1")), Ok(Value::Int(_))));
}

#[test]
fn decimals_keep_javas_scales() {
    assert_operations(
        "1.50 * 2 -> 3.00; 1.0 * 1.0 -> 1.00; 1.5 - 1.50 -> 0.00; 0.00 + 1 -> 1.00;
         1e3 * 1 -> 1E+3; 1e3 + 1 -> 1001; 0.00000015 * 1 -> 1.5E-7; 0.000001 * 1 -> 0.000001;
         5 / 2.0 -> 2.5; 1.1 / 1.1 -> 1; 0.0 / 1 -> 0.0; 0 / 1.1 -> 0E+1; 10 / 0.5 -> 2E+1;
         -1 / 8.0 -> -0.125; 1.00 / -25 -> -0.04; 100 / 4.0 -> 25; 6.00 / 2 -> 3.00;
         5.5 % 2 -> 1.5; -5 % 0.3 -> -0.2; 5 % 0.5 -> 0; 1 % 2.00 -> 1; 1.5 % 0 -> division by zero;
         1.10 ** 2 -> 1.2100; 2 ** 3.0 -> 8; 1 = 1.00 -> true; 1e999999999 :> 1 -> true",
    );
}

#[test]
fn inexact_results_are_doubles() {
    assert_operations(
        "1 / 3.0 -> 0.3333333333333333; -1.0 / 0 -> -Infinity; 0.0 / 0 -> NaN; 4 ** 0.5 -> 2.0;
         1e20 ** 0.5 -> 1.0E10; 2.0 ** -10 -> 9.765625E-4; 1e14 ** 0.5 -> 1.0E7",
    );
    assert_eq!(shown(operate(Value::double(2.0), "*", value("1.5"))), "3.00");
    assert_eq!(shown(operate(Value::double(0.5), "+", value("1"))), "1.5");
    let nan = Value::double(f64::NAN);
    assert_eq!(shown(operate(nan.clone(), "=", nan.clone())), "false");
    assert_eq!(shown(operate(nan, "+", value("1.5"))), "NaN");
}

#[test]
fn clock_readings_stay_exact() {
    let one = || Value::from_time(Time::new(1, 1).unwrap());
    assert_eq!(shown(operate(one(), "/", value("3"))), "1/3");
    assert_eq!(shown(operate(one(), "/", value("-40"))), "-0.025");
    assert_eq!(shown(operate(one(), "*", value("3.00"))), "3");
    let third = operate(one(), "/", value("3")).unwrap();
    assert_eq!(operate(third, "*", value("3")).unwrap().to_i64(), Some(1));
}

#[test]
fn rounding_goes_the_right_way() {
    for (number, floor, ceil) in [("-1.5", -2, -1), ("2e2", 200, 200), ("1e-999999999", 0, 1)] {
        let round = |site| call(site, &[value(number)], &Budget::default()).unwrap().to_i64();
        assert_eq!((round(Builtin::Floor), round(Builtin::Ceil)), (Some(floor), Some(ceil)));
    }
}

#[test]
fn huge_numbers_are_refused_before_they_are_computed() {
    for (a, operator, b) in
        [("9", "**", "387420489"), ("1e999999999", "+", "1"), ("1.5", "**", "1e9")]
    {
        let result = operate(value(a), operator, value(b));
        assert!(matches!(result, Err(Failure::Stop(StopReason::Other(_)))), "{a} {operator} {b}");
    }
}

#[test]
fn printing_an_exponential_value_stops_at_the_memory_limit() {
    let huge = (0..100).fold(Value::Signal, |x, _| Value::tuple(vec![x.clone(), x]));
    let budget = Budget::new(None, None, Some(1), Arc::default());
    assert!(matches!(huge.render(false, &budget), Err(StopReason::Memory { .. })));
}

#[test]
fn string_methods_follow_java() {
    for (text, name, args, expected) in [
        ("a😀b", "length", "[]", "4"),
        ("a😀b", "substring", "[1, 3]", r#""😀""#),
        ("a😀b", "indexOf", r#"["b"]"#, "3"),
        ("abab", "lastIndexOf", r#"["ab", 1]"#, "0"),
        ("ab", "substring", "[1, 3]", "String index out of range: 3"),
        (",a,,b,,", "split", r#"[","]"#, r#"["", "a", "", "b"]"#),
        ("a,b,c", "split", r#"[",", 2]"#, r#"["a", "b,c"]"#),
        ("ab", "split", r#"[""]"#, r#"["a", "b"]"#),
        ("", "split", r#"[","]"#, r#"[""]"#),
        ("a1b2", "replaceAll", r#"["([a-z])(\\d)", "$2x$1"]"#, r#""1xa2xb""#),
        ("ab", "matches", r#"["a|ab"]"#, "true"),
        ("hello", "hashCode", "[]", "99162322"),
    ] {
        let method = member(&Value::string(text), &name.into()).unwrap();
        let args: Vec<Value> = value(args).items().unwrap().cloned().collect();
        assert_eq!(shown(apply(&method, &args, &Budget::default())), expected, "{text}.{name}");
    }
}

#[test]
fn written_values_read_back() {
    let budget = Budget::default();
    let text = r#"(signal, [-1, 2.50, 1E+3], {. a = "q\"\n", b = {.  .} .}, null)"#;
    assert_eq!(value(text).to_string(), text);
    let text = r#"{"a":[1.50,true,null,"\b😀"],"b":{}}"#;
    let written = json::write(&read::read(text, Notation::Json, &budget).unwrap(), &budget);
    assert_eq!(written.unwrap().render(true, &budget).unwrap(), text);
    for bad in ["", "()", "[1,]", "1 2", "1.", "\"a", "\"\\u12", "{. 1 = 2 .}", "1e99999999999"] {
        assert!(read::read(bad, Notation::Orc, &budget).is_err(), "{bad}");
    }
}
