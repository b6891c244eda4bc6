//! The params and the network of one check: the file's declarations, with overrides applied.

use std::collections::BTreeMap;
use std::sync::Arc;

use num_rational::BigRational;

use super::delays::{Delay, as_time, is_inf, read_delays};
use super::fallible::{Fallible, read_fallible};
use crate::rewrite::Drift;
use crate::syntax::ast::{File, Item, Name, PlaceKind, Setting, SettingKind};
use crate::syntax::{Diagnostic, Span};
use crate::time::{Time, Window};
use crate::value::{Number, Value};

/// No param can have one of these names.
const RESERVED_KEYS: [&str; 3] = ["delays", "refusals", "faults"];
/// A param with one of the other names stays a param, and only a `network` block can then set the key.
pub const NETWORK_KEYS: [&str; 10] = [
    "delays",
    "refusals",
    "faults",
    "drift",
    "async",
    "crashes",
    "fallible",
    "downtime",
    "duplicates",
    "ordered",
];

/// What the network does to calls of one site and to its replies, how its timers run, and
/// how long it stays down. A setting that is `None` has not been given.
#[derive(Clone, Debug)]
pub struct Line {
    /// As they were written, which `async` overrules.
    written_delays: Vec<Delay>,
    /// Where that was.
    pub span: Option<Span>,
    pub refusals: bool,
    drift: Option<Time>,
    is_async: Option<bool>,
    written_downtime: Option<(Vec<Delay>, Span)>,
    duplicates: Option<bool>,
    ordered: Option<bool>,
}

impl Line {
    /// Sorted, without repeats, and never none.
    pub fn delays(&self) -> Vec<Delay> {
        self.in_effect(&self.written_delays)
    }

    /// As `delays`. `Never` is for good.
    pub fn downtimes(&self) -> Vec<Delay> {
        self.written_downtime
            .as_ref()
            .map_or(vec![Delay::Never], |(times, _)| self.in_effect(times))
    }

    pub fn downtime_span(&self) -> Option<Span> {
        self.written_downtime.as_ref().map(|&(_, span)| span)
    }

    pub fn duplicates(&self) -> bool {
        self.duplicates == Some(true)
    }

    pub fn is_ordered(&self) -> bool {
        self.ordered == Some(true)
    }

    fn in_effect(&self, written: &[Delay]) -> Vec<Delay> {
        let mut delays = written.to_vec();
        for delay in delays.iter_mut().filter(|it| self.is_async() && **it != Delay::Never) {
            *delay = Delay::Within(Window::ANY);
        }
        delays.dedup();
        delays
    }

    pub fn drift(&self) -> Drift {
        if self.is_async() { Drift::Any } else { Drift::Share(self.drift.unwrap_or(Time::ZERO)) }
    }

    pub fn is_async(&self) -> bool {
        self.is_async == Some(true)
    }
}

#[derive(Clone, Debug)]
pub struct Settings {
    params: BTreeMap<Arc<str>, Value>,
    default: Line,
    by_site: BTreeMap<Arc<str>, Line>,
    /// The most refusals, losses and duplicates in one run.
    pub faults: Option<u32>,
    pub crashes: Option<u32>,
    /// `None` stands for every place.
    pub fallible: Option<Vec<Fallible>>,
}

type Resolved<T> = Result<T, Diagnostic>;

impl Settings {
    /// Of two `overrides` for one name, the later wins.
    pub fn new(file: &File, overrides: &[(Name, Setting)]) -> Resolved<Settings> {
        let default = Line {
            written_delays: vec![Delay::After(Time::ZERO)],
            span: None,
            refusals: false,
            drift: None,
            is_async: None,
            written_downtime: None,
            duplicates: None,
            ordered: None,
        };
        let mut settings = Settings {
            params: BTreeMap::new(),
            default,
            by_site: BTreeMap::new(),
            faults: None,
            crashes: None,
            fallible: None,
        };
        let overridden = |name: &Name| overrides.iter().rfind(|(other, _)| other.text == name.text);
        for item in &file.items {
            let Item::Param { name, value } = item else { continue };
            if RESERVED_KEYS.contains(&&*name.text) || &*name.text == "inf" {
                let message = format!(
                    "`{}` belongs to the network, so a param cannot be called that",
                    name.text
                );
                return Err(Diagnostic::at(name.span, message));
            }
            let value = settings.value(overridden(name).map_or(value, |(_, value)| value))?;
            settings.params.insert(name.text.clone(), value);
        }
        let blocks = file.items.iter().filter_map(|item| match item {
            Item::Network { site, settings } => Some((site, settings)),
            _ => None,
        });
        let general =
            blocks.clone().filter(|(site, _)| site.is_none()).flat_map(|(_, entries)| entries);
        for (name, value) in general {
            settings.set(None, name, value)?;
        }
        for (name, value) in overrides {
            if settings.params.contains_key(&name.text) {
                continue;
            }
            if NETWORK_KEYS.contains(&&*name.text) {
                settings.set(None, name, value)?;
            } else {
                let known = settings.params.keys().map(|name| &**name).chain(NETWORK_KEYS);
                let message = format!("unknown param `{}`", name.text);
                let all =
                    format!("these can be set: {}", known.clone().collect::<Vec<_>>().join(", "));
                return Err(Diagnostic::at(name.span, message)
                    .help(all)
                    .suggest(&name.text, known));
            }
        }
        for (site, entries) in blocks.filter_map(|(site, entries)| Some((site.as_ref()?, entries)))
        {
            check_site(file, site)?;
            entries.iter().try_for_each(|(name, value)| settings.set(Some(site), name, value))?;
        }
        let loses_all = |line: &Line| line.written_delays == [Delay::Never];
        if settings.faults.is_some()
            && settings.by_site.values().chain([&settings.default]).any(loses_all)
        {
            return Err(Diagnostic::general(
                "with a limit on `faults`, `delays` needs a delay other than `inf`",
            ));
        }
        Ok(settings)
    }

    fn set(&mut self, site: Option<&Name>, name: &Name, setting: &Setting) -> Resolved<()> {
        let mut line = site.map_or(&self.default, |site| self.line(&site.text)).clone();
        let wrong = |wanted: &str| {
            Diagnostic::at(setting.span, format!("`{}` must be {wanted}", name.text))
        };
        let truth = || match self.value(setting)? {
            Value::Bool(truth) => Ok(truth),
            _ => Err(wrong("true or false")),
        };
        let count = || {
            let count = self.value(setting)?.to_i64().and_then(|count| u32::try_from(count).ok());
            count.ok_or_else(|| wrong("a whole number, 0 or more"))
        };
        match &*name.text {
            "delays" => {
                line.written_delays = read_delays(setting, "a delay", &|it| self.value(it))?;
                line.span = Some(setting.span);
            }
            "refusals" => line.refusals = truth()?,
            "async" => line.is_async = Some(truth()?),
            "drift" => {
                let share = as_time(&self.value(setting)?, setting, "`drift`")?;
                if share >= Time::ONE {
                    return Err(
                        wrong("below 1").help("it is a share of a timer's length: 0.01 is 1%")
                    );
                }
                line.drift = Some(share);
            }
            "duplicates" => line.duplicates = Some(truth()?),
            "ordered" => line.ordered = Some(truth()?),
            "downtime" => {
                let times = read_delays(setting, "a downtime", &|it| self.value(it))?;
                line.written_downtime = Some((times, setting.span));
            }
            key @ ("faults" | "crashes" | "fallible") if site.is_some() => {
                let message = format!("`{key}` counts for the whole network, not for one site");
                return Err(Diagnostic::at(name.span, message));
            }
            "faults" if is_inf(setting) => self.faults = None,
            "faults" => self.faults = Some(count()?),
            "crashes" => self.crashes = Some(count()?),
            "fallible" => self.fallible = Some(read_fallible(setting, &|it| self.value(it))?),
            other => {
                let unknown =
                    Diagnostic::at(name.span, format!("the network has no setting `{other}`"));
                return Err(unknown
                    .help(format!("it has: {}", NETWORK_KEYS.join(", ")))
                    .suggest(other, NETWORK_KEYS));
            }
        }
        match site {
            Some(site) => _ = self.by_site.insert(site.text.clone(), line),
            None => self.default = line,
        }
        Ok(())
    }

    pub fn time(&self, setting: &Setting) -> Resolved<Time> {
        as_time(&self.value(setting)?, setting, "a time")
    }

    fn value(&self, setting: &Setting) -> Resolved<Value> {
        Ok(match &setting.kind {
            SettingKind::Literal(literal) => Value::from_literal(literal),
            SettingKind::Fraction(above, below) => {
                match BigRational::new(above.clone(), below.clone()) {
                    whole if whole.is_integer() => Value::integer(whole.to_integer()),
                    fraction => Value::from_fraction(fraction),
                }
            }
            SettingKind::List(items) => Value::list(crate::stack::deep(|| {
                items.iter().map(|item| self.value(item)).collect::<Resolved<Vec<_>>>()
            })?),
            SettingKind::Range { .. } => {
                return Err(Diagnostic::at(setting.span, "a range can only stand in `delays`")
                    .help("its ends may be params, as in `delays = least..most`"));
            }
            SettingKind::Member(..) => {
                return Err(Diagnostic::at(setting.span, "a place can only stand in `fallible`")
                    .help("a setting is a literal, a fraction, a param or a list of these"));
            }
            SettingKind::Name(_) if is_inf(setting) => {
                return Err(Diagnostic::at(setting.span, "`inf` can only stand in `delays`"));
            }
            SettingKind::Name(name) => self.params.get(&name.text).cloned().ok_or_else(|| {
                Diagnostic::at(name.span, format!("unknown param `{}`", name.text))
                    .help("text goes in double quotes")
                    .suggest(
                        &name.text,
                        self.params.keys().map(|name| &**name).chain(["inf", "true", "false"]),
                    )
            })?,
        })
    }

    pub fn param(&self, name: &str) -> Value {
        self.params.get(name).cloned().unwrap_or(Value::Stopped)
    }

    /// The line to the site, or family of sites, of this name.
    pub fn line(&self, site: &str) -> &Line {
        self.by_site.get(site).unwrap_or(&self.default)
    }

    /// The line to every other site, and those of the sites that have their own.
    pub fn lines(&self) -> (&Line, &BTreeMap<Arc<str>, Line>) {
        (&self.default, &self.by_site)
    }

    pub fn written_params(&self) -> BTreeMap<String, String> {
        self.params.iter().map(|(name, value)| (name.to_string(), written(value))).collect()
    }

    /// Every setting, written so that `--set` reads it back.
    pub fn written(&self) -> BTreeMap<String, String> {
        let mut all = self.written_params();
        all.insert("delays".into(), listed(&self.default.written_delays));
        all.insert("refusals".into(), self.default.refusals.to_string());
        all.extend(self.faults.map(|faults| ("faults".into(), faults.to_string())));
        let Line { drift, is_async, duplicates, ordered, .. } = self.default;
        let newer = [
            ("drift", drift.map(|it| it.to_string())),
            ("async", is_async.map(|it| it.to_string())),
            ("crashes", self.crashes.map(|it| it.to_string())),
            ("fallible", self.fallible.as_deref().map(listed)),
            ("downtime", self.default.written_downtime.as_ref().map(|(times, _)| listed(times))),
            ("duplicates", duplicates.map(|it| it.to_string())),
            ("ordered", ordered.map(|it| it.to_string())),
        ];
        for (name, value) in newer.into_iter().filter(|(name, _)| !self.params.contains_key(*name))
        {
            all.extend(value.map(|value| (name.into(), value)));
        }
        all
    }
}

fn listed(items: &[impl ToString]) -> String {
    format!("[{}]", Vec::from_iter(items.iter().map(ToString::to_string)).join(", "))
}

fn written(value: &Value) -> String {
    match (value.as_number(), value.items()) {
        (Some(Number::Exact(fraction)), _) => fraction.to_string(),
        (_, Some(items)) => format!("[{}]", items.map(written).collect::<Vec<_>>().join(", ")),
        _ => value.to_string(),
    }
}

fn check_site(file: &File, site: &Name) -> Resolved<()> {
    let sites = file.items.iter().filter_map(|item| match item {
        Item::Place(place) if place.kind == PlaceKind::Site => Some(&*place.name.text),
        _ => None,
    });
    if sites.clone().any(|name| name == &*site.text) {
        return Ok(());
    }
    Err(Diagnostic::at(site.span, format!("there is no site `{}`", site.text))
        .suggest(&site.text, sites))
}
