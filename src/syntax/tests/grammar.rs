//! Each ambiguity of the language is read the right way.

use super::parsed;
use crate::syntax::ast::*;
use crate::syntax::{Sources, parse_decls, parse_query, parse_setting};

/// An expression with all its structure in parentheses, and without its patterns.
pub fn shape(expr: &Expr) -> String {
    let mut parts: Vec<String> = expr.operands().into_iter().map(shape).collect();
    let label = match &expr.kind {
        ExprKind::Var(name) => return name.text.to_string(),
        ExprKind::Stop => return "stop".into(),
        ExprKind::Literal(Literal::Integer(value)) => return value.to_string(),
        ExprKind::Literal(Literal::Decimal(value)) => return value.to_string(),
        ExprKind::Literal(Literal::String(text)) => return format!("'{text}'"),
        ExprKind::Literal(other) => return format!("{other:?}"),
        ExprKind::Call { .. } => parts.remove(0),
        ExprKind::Field { name, .. } => format!(".{}", name.text),
        ExprKind::Tuple(_) => "tuple".into(),
        ExprKind::List(_) => "list".into(),
        ExprKind::Record(_) => "record".into(),
        ExprKind::Parallel(_) => "|".into(),
        ExprKind::Sequence { .. } => ">>".into(),
        ExprKind::Prune { .. } => "<<".into(),
        ExprKind::Otherwise { .. } => ";".into(),
        ExprKind::If { .. } => "cond".into(),
        ExprKind::Lambda(_) => "lambda".into(),
        ExprKind::Block { .. } => "block".into(),
        ExprKind::Typed { .. } => "typed".into(),
    };
    parts.insert(0, label);
    format!("({})", parts.join(" "))
}

fn formula_shape(formula: &Formula) -> String {
    match &formula.kind {
        FormulaKind::Bool(value) => value.to_string(),
        FormulaKind::Atom { name, args } => format!("{}{}", name.text, "'".repeat(args.len())),
        FormulaKind::Not(inner) => format!("~{}", formula_shape(inner)),
        FormulaKind::Always(inner) => format!("[]{}", formula_shape(inner)),
        FormulaKind::Eventually(inner) => format!("<>{}", formula_shape(inner)),
        FormulaKind::Deadline(_, inner) => format!("<T>{}", formula_shape(inner)),
        FormulaKind::Binary(op, a, b) => {
            format!("({} {op:?} {})", formula_shape(a), formula_shape(b))
        }
        FormulaKind::Quantified { forall, body, .. } => {
            format!("{}{{{}}}", if *forall { "all" } else { "some" }, formula_shape(body))
        }
    }
}

#[track_caller]
fn assert_goals(cases: &[(&str, &str)]) {
    for (text, wanted) in cases {
        assert_eq!(parsed(text).goal.as_ref().map(shape).as_deref(), Some(*wanted), "{text}");
    }
}

#[test]
fn operators_bind_as_in_orc() {
    assert_goals(&[
        ("a ; b <x< c | d >y> e >> f | g", "(; a (<< b (| c (>> d (>> e f)) g)))"),
        ("a <x< b << c ; d ; e", "(; (; (<< (<< a b) c) d) e)"),
        ("r := a || b && c = d", "(:= r (&& (|| a b) (= c d)))"),
        ("a : b - c - d * e : f", "(: a (: (- (- b c) (* d e)) f))"),
        ("-2 ** -x ** 3", "(** -2 (** (0- x) 3))"),
        ("~r?.f(1)(2) -1", "(- (~ (((.f (? r)) 1) 2)) 1)"),
        ("a >-1> b >[x]> c >(y, _):t> d", "(>> a (>> b (>> c d)))"),
        ("(+)(1.50, 1e3) | (0-) | 126.f()", "(| (+ 1.50 1000) 0- ((.f 126)))"),
        ("[{..}, {. a = 1.}, (1, 2)] {- {- -} -} --x", "(list (record) (record 1) (tuple 1 2))"),
        (r#""\b\t\u00e9\u{41 1F600}\ud83d\ude00""#, "'b\téA😀😀'"),
        ("e\u{301}' | prelude'x", "(| é' prelude'x)"),
    ]);
}

#[test]
fn if_is_a_site_only_without_then() {
    assert_goals(&[
        ("if(a) >> b | if (c) >> d", "(| (>> (if a) b) (>> (if c) d))"),
        ("if (a) && b then if(c) >> d else e", "(cond (&& a b) (>> (if c) d) e)"),
        ("if if (a) then b else c then d else e", "(cond (cond a b c) d e)"),
        ("if if(a) >> b ; c then d else e", "(cond (; (>> (if a) b) c) d e)"),
        ("def f() = if(a)\nif (b) then c else d", "(cond b c d)"),
        ("map(if, xs)", "(map if xs)"),
        ("lambda(x) if (x) = if(x)", "(lambda x (if x))"),
        ("lambda[T](x :: T) :: T if (x) = x", "(lambda x x)"),
    ]);
}

#[test]
fn a_declaration_ends_where_it_cannot_go_on() {
    assert_goals(&[
        ("val x = f #\n(1, 2)", "(tuple 1 2)"),
        ("val x = -1\n(x)", "x"),
        ("val x = f\n[x]", "(list x)"),
        ("val x = Ref[List[Top]]()\nx", "x"),
        ("val x = y :: Top\n(x)", "x"),
        ("def f(List[Top]) :: lambda() :: Top\n(x)", "x"),
        ("type T = A(_, _) | B()\n(x)", "x"),
        ("type T = Top\n(x)", "x"),
        ("import class C = \"c\"\n-1", "-1"),
        ("include \"prelude/list.inc\"\n(x)", "x"),
        ("def class c() = 1\ndef class(x) = 2\nclass", "class"),
        ("param n = 1/2\n-1", "-1"),
        ("check c: <> p\n(x)", "x"),
        ("check c: p\nR.read()", "((.read R))"),
        ("check c: p\nexpect(1)", "(expect 1)"),
        ("prop p = a\nx #\ncheck c: p", "x"),
    ]);
}

#[test]
fn model_keywords_stay_names_elsewhere() {
    assert_goals(&[
        ("val node = 1\nval in = 2\nval site = 3\nnode + in + site", "(+ (+ node in) site)"),
        ("def check(x) = x\ncheck(1)", "(check 1)"),
        ("def f() =\ncheck\nx : xs", "(: x xs)"),
        ("val a =\nparam\nx = 3", "(= x 3)"),
        ("network", "network"),
    ]);
}

#[test]
fn model_declarations_are_read_in_full() {
    let file = parsed(
        "param ds = [1/10, 0.5, inf, -1]
         network S { delays = ds, refusals = true }
         val n = 2
         site S(i in range(0, n)) { val r = Ref(i) def get() = r? }
         node N { def go() = S(0).get() # (go()) }
         prop G(i) = S(i).r? = i
         formula f = [] G(0)
           U G(1)
         check c: latest G(0) fair within 3/2
           with n = 1, ds = [1] expect never",
    );
    let [Item::Param { .. }, Item::Network { site: Some(_), settings }, Item::Decl(_), rest @ ..] =
        &file.items[..]
    else {
        panic!("{file:?}")
    };
    let [
        Item::Place(site),
        Item::Place(node),
        Item::Prop { .. },
        Item::Formula { body, .. },
        Item::Check(check),
    ] = rest
    else {
        panic!("{rest:?}")
    };
    assert_eq!((settings.len(), site.decls.len(), node.decls.len()), (2, 2, 1));
    assert!(site.family.is_some() && site.goal.is_none() && file.goal.is_none());
    assert_eq!(formula_shape(body), "([]G' Until G')");
    assert_eq!(
        (check.query.kind, check.fairness, check.with.len()),
        (QueryKind::Latest, crate::syntax::ast::Fairness::Weak, 2)
    );
    assert!(matches!(check.within, Some(Setting { kind: SettingKind::Fraction(..), .. })));
    assert!(matches!(check.expect, Some(Expect::Never)));
}

#[test]
fn connectives_bind_loosest_first() {
    for (text, wanted) in [
        (r"a <-> b -> c -> d \/ e /\ f", "(a Iff (b Implies (c Implies (d Or (e And f)))))"),
        (r"a /\ ~b U c R(d W e)", "(a And (~b Until (c Release (d WeakUntil e))))"),
        ("[](p(-1, [])-><>[<=1/2](q))", "[](p'' Implies <T>q)"),
        ("<>[]~~true", "<>[]~~true"),
        (r"a /\ [] forall i in f(1): exists j in [i]:[]b \/ c", "(a And []all{some{([]b Or c)}})"),
        ("earliest (X)", "X"),
        ("latest", "latest"),
        ("U U U", "(U Until U)"),
    ] {
        let mut sources = Sources::default();
        let file = sources.add("query", text.into());
        assert_eq!(formula_shape(&parse_query(&sources, file).expect(text).formula), wanted);
    }
}

#[test]
fn declarations_and_settings_parse_on_their_own() {
    let mut sources = Sources::default();
    let file = sources.add("decls", "def (?)(r) = r.read()\ndef (:=)(r, v) = r.write(v)".into());
    let text = &sources.get(file).text;
    let decls = parse_decls(file, text, 0..text.len()).unwrap();
    assert!(matches!(&decls[..], [Decl::Def { name, .. }, _] if &*name.text == "?"));

    let file = sources.add("value", "-1/4".into());
    let setting = parse_setting(&sources, file).unwrap();
    assert!(
        matches!(setting.kind, SettingKind::Fraction(n, d) if n == (-1).into() && d == 4.into())
    );

    let file = sources.add("value", "0,5".into());
    assert!(parse_setting(&sources, file).unwrap_err().help.unwrap().contains("with a point"));
}
