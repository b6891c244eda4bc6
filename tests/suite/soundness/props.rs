//! Random props over a model's places, each with a twin that reaches the same in a roundabout way.

use crate::dice::Dice;

/// Something that a prop can read.
#[derive(Clone)]
pub struct Readable {
    /// `S0.x?`
    pub value: String,
    /// The `Ref` of a declared place that holds it, if one does: `S0.x`.
    pub site: Option<String>,
}

pub struct Props {
    /// Declarations that go before all others.
    pub preamble: String,
    pub text: String,
    pub twins: Vec<(String, String)>,
}

pub fn generate(dice: &mut Dice, readable: &[Readable]) -> Props {
    let mut props = Props { preamble: String::new(), text: String::new(), twins: Vec::new() };
    for index in 0..4 {
        let (a, b, form) = (dice.pick(readable), dice.pick(readable), dice.below(9));
        let body = |a: &str, b: &str| match form {
            0 => format!("{a} = {b}"),
            1 => format!("({a} = 1) && ({b} = 0)"),
            2 => format!("({a} | {b}) >seen> seen = 1"),
            3 => format!("if {a} = 0 then false else {b} /= 0"),
            4 => format!("{a} = 1"),
            5 => format!("{a} >seen> MakeSite(lambda() = seen | {b})() >first> first /= seen"),
            _ => format!("{a} /= 0"),
        };
        let twin = body(&props.disguise(dice, &a), &props.disguise(dice, &b));
        props.text +=
            &format!("prop p{index} = {}\nprop q{index} = {twin}\n", body(&a.value, &b.value));
        props.twins.push((format!("p{index}"), format!("q{index}")));
    }
    props
}

impl Props {
    fn disguise(&mut self, dice: &mut Dice, Readable { value, site }: &Readable) -> String {
        let n = self.preamble.len() + self.text.len();
        match (dice.below(16), site) {
            // A lambda waits for every variable in it, even one that it would not read.
            (0..=2, _) if value.contains(" late") => value.clone(),
            (0, _) => format!("(lambda() = {value})()"),
            (1, _) => format!("({{. get = lambda() = {value} .}}).get()"),
            (2, _) => format!("MakeSite(lambda() = {value})()"),
            (3, _) => format!("(count(3) >> {value})"),
            (4, Some(_)) => {
                self.preamble += &format!("def look{n}() = {value}\n");
                format!("look{n}()")
            }
            // A closure that another place holds, and has from a constant or has made itself.
            (5, Some(_)) => {
                self.preamble += &format!("val look{n} = lambda() = {value} #\n");
                self.text += &format!("site H{n} {{ val held = (look{n}, 0) }}\n");
                format!("(H{n}.held >(f, _)> f())")
            }
            (6, Some(_)) if dice.one_in(3) => {
                self.text += &format!("site H{n}(i in [0]) {{ val held = lambda() = {value} }}\n");
                format!("(H{n}(0).held >f> f())")
            }
            // The same site, read before and after a race.
            (7 | 8, Some(site)) => format!("({site} >r> Let(0 | 1) >> Ift(r = {site}) >> r?)"),
            (9, Some(site)) => format!("head(map((?), [{site}]))"),
            (10, Some(site)) => {
                let (place, name) = site.rsplit_once('.').unwrap();
                format!("(({place}, 0) >(place, _)> place.{name}?)")
            }
            _ => value.clone(),
        }
    }
}
